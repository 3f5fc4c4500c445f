"""Defines `Contract`, which accepts or refuses events, and sets out the stages of its life.

Under a contract, AEMO (the market operator) pays a provider to keep some MW available. That
quantity is the MSQ (Maximum Service Quantity). An activation is a call to deliver those MW.
Everything that happens is an event. An invariant is a check on the whole history, which yields a
violation for each event that breaks it. To append events, the caller builds the contract as it
would then be, and refuses them if it has a violation that it didn't have before.

The stages group the invariants by topic, and the contract doesn't move through them as states: all
are always checked. In each stage's comment, "See `term`" or the like names the part of
`projections.contract` that calculates from its events. The form is the standard contract that was
used. A connection point is a metered site, and is "designated" while the contract includes it.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import ClassVar, NamedTuple

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import WEM, Market
from ncess_domain.contract import invariants
from ncess_domain.contract.closes import months_end_before_they_are_closed
from ncess_domain.contract.double_payments import payments_recorded_twice
from ncess_domain.contract.plausible_dates import plausible_dates
from ncess_domain.contract.state import ContractState
from ncess_domain.contract.terms import with_defaults
from ncess_domain.events import (
    activation,
    administration,
    availability,
    bookkeeping,
    conditions,
    metering,
    quantity,
    security,
    settlement,
    termination,
)
from ncess_domain.events.base import Event, Opening
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.form_file import FormFile
from ncess_domain.forms import contract_form
from ncess_domain.history.view import Entry


class Stage(NamedTuple):
    """Holds one part of a contract's life: the events in it, and the invariants that check them."""

    events: tuple[type[Event], ...]  # its main event types, listed only as documentation
    guarded_by: tuple[invariants.Invariant, ...]


# Once the contract is signed, the provider has preconditions ("conditions precedent") to meet by
# their due dates. The service starts when the last is satisfied or waived. See `term`.
CONDITIONS = Stage(
    events=(
        conditions.ConditionPrecedentEvidenceProvided,
        conditions.ConditionPrecedentSatisfied,
        conditions.ConditionPrecedentRejected,
        conditions.ConditionPrecedentWaived,
        conditions.ConditionPrecedentDateExtended,
        activation.DemonstrationHeld,
    ),
    guarded_by=(
        invariants.conditions_are_in_the_terms,
        invariants.extensions_stop_at_the_final_date,
    ),
)

# AEMO calls on the service, and meter readings show how much was delivered, measured against a
# baseline of what the meter would have read anyway. A pre-activation tells the provider to get
# ready. See `delivery`.
ACTIVATION = Stage(
    events=(
        activation.PreActivationIssued,
        activation.ActivationNoticeIssued,
        activation.DispatchInstructionIssued,
        activation.ActivationNoticeCancelled,
        activation.ConnectionPointsSetAside,
        activation.BaselineRedetermined,
        metering.ReadingsImport,
    ),
    guarded_by=(
        invariants.activations_fit_the_intervals,
        invariants.activations_do_not_overlap,
        invariants.revisions_are_not_circular,
        invariants.points_set_aside_are_designated,
    ),
)

# The service is owed during certain hours of each day (its window), which are split into short
# intervals. An interval that is lost to an outage, or to poor delivery, earns nothing. A
# determination is a formal ruling by AEMO. See `availability`.
OUTAGE = Stage(
    events=(
        availability.ServiceWindowsPublished,
        availability.UnavailabilityNotified,
        availability.AvailabilityRestored,
        availability.CommunicationLost,
        availability.CommunicationRestored,
        availability.UnavailabilityDetermined,
        availability.MaintenanceApproved,
    ),
    guarded_by=(
        invariants.windows_suit_the_form,
        invariants.determinations_have_an_end,
    ),
)

# AEMO may require a test. After a failure, the service is unavailable until a test is passed or
# AEMO determines otherwise. See `availability`.
TEST = Stage(
    events=(
        activation.ServiceTestRequired,
        activation.ServiceTestFailed,
        activation.ServiceTestPassed,
        availability.AvailabilityDetermined,
        quantity.ReserveTested,
    ),
    guarded_by=(),  # a test is run as an activation, so that stage's invariants guard it
)

# After a missed condition, poor performance or a weak test, AEMO may cut the MSQ, and may later
# restore it. The provider is paid for the MSQ in force. See `msq`.
REDUCTION = Stage(
    events=(
        quantity.MSQReduced,
        quantity.MSQIncreaseRequested,
        quantity.MSQIncreased,
        quantity.ServiceQuantityDeclared,
    ),
    guarded_by=(
        invariants.reductions_use_a_power_of_the_form,
        invariants.msq_moves_as_its_notice_says,
        invariants.declarations_fit_the_msq,
    ),
)

# A missed condition, too many outages, a breach or an insolvency gives AEMO a ground, which is
# a right to end the contract early. See `termination`.
TERMINATION = Stage(
    events=(
        termination.BreachNotified,
        termination.BreachRemedied,
        termination.InsolvencyEventOccurred,
        termination.InsolvencyApplicationMade,
        termination.InsolvencyRemedied,
        termination.RemedyPeriodExtended,
        termination.RightWaived,
        termination.TerminationNoticeIssued,
    ),
    guarded_by=(
        invariants.grounds_are_in_the_form,
        invariants.waivers_name_a_real_subject,
        invariants.only_remediable_matters_are_extended,
    ),
)

# The remaining stages run alongside those above.

# The provider lodges a guarantee, the Security. A missed precondition forfeits it. If AEMO cuts
# the MSQ because of a missed precondition, a share of the Security is forfeited. See `security`.
SECURITY = Stage(
    events=(
        security.SecurityProvided,
        security.SecurityForfeitureNotified,
        security.SecurityCompensationPaid,
        security.SecurityDrawn,
        security.SecurityReturned,
    ),
    guarded_by=(invariants.recoveries_stay_within_the_security,),
)

# AEMO invoices and pays for availability and for activations. See `payments`.
PAYMENT = Stage(
    events=(
        settlement.InvoiceIssued,
        settlement.InvoiceRevised,
        settlement.PaymentMade,
        settlement.DisagreementLodged,
        settlement.CapacityCreditsAssigned,
    ),
    guarded_by=(
        invariants.capacity_credits_have_a_price,
        invariants.pre_activations_have_a_price,
    ),
)

# The parties may agree to change the terms, and force majeure (an event beyond their control) may
# postpone the dates. A novation transfers the contract to another provider.
# `ContractState` gives the terms as they then stand.
VARIATION = Stage(
    events=(
        administration.DatesVaried,
        conditions.ForceMajeureAccepted,
        administration.PricesVaried,
        administration.ContractNovated,
        quantity.MSQVaried,
        activation.ConnectionPointsChanged,
    ),
    guarded_by=(
        invariants.dates_move_as_the_terms_allow,
        invariants.varied_prices_are_in_the_form,
        invariants.removed_points_were_designated,
    ),
)

# The team closes its books for each month, during the contract and after it. See `accounts`.
# Its members approve each other's records, under the rules in `admission.approvals`.
BOOKKEEPING = Stage(
    events=(bookkeeping.PeriodClosed, bookkeeping.RecordsApproved),
    guarded_by=(months_end_before_they_are_closed,),
)


class Contract(ContractState):
    """A contract is its state, with the checks that decide whether that state is allowed."""

    life: ClassVar[tuple[Stage, ...]] = (
        CONDITIONS,
        ACTIVATION,
        OUTAGE,
        TEST,
        REDUCTION,
        TERMINATION,
        SECURITY,
        PAYMENT,
        VARIATION,
        BOOKKEEPING,
    )

    @staticmethod
    def market_of(opening: Mapping[str, object]) -> Market:
        """Return the contract's market, given the raw fields of the event that records its signing.

        The market's time zone is needed to parse those fields, so this runs before they are
        validated.

        An unknown form gets Western Australia's market (WEM), and is refused later.
        """
        name = opening.get("form")
        if isinstance(name, FormFile):
            name = name.based_on
        form = contract_form(str(name).strip())
        return form.market if form else WEM

    @staticmethod
    def accept_opening(opening: Opening) -> Opening:
        """Return the signed terms with every default filled in, or refuse unsound terms."""
        assert isinstance(opening, ContractExecuted)
        return with_defaults(opening)

    def violations(self) -> Iterator[Violation]:
        """Yield a violation for each event that breaks an invariant of any stage."""
        yield from self.common_violations()  # such as a reference to an event that doesn't exist
        for stage in self.life:
            for invariant in stage.guarded_by:
                yield from invariant(self)

    def repeat_violations(self, last_stored_version: int) -> Iterator[Violation]:
        """Yield a violation for each new payment that is on record already, by hand or by draft."""
        return payments_recorded_twice(self.view, last_stored_version)

    def date_violations(self, new: Iterable[Entry[Event]], today: date) -> Iterator[Violation]:
        """Yield a violation for each date of a new event that lies far outside the contract.

        Such a date is probably a typing mistake. Events that are stored already aren't checked.
        An `Entry` is an event together with its name in the history.
        """
        allowed_dates = plausible_dates(self)
        for entry in new:
            for fault in allowed_dates.faults(entry.event, today):
                yield Violation(entry, fault)
