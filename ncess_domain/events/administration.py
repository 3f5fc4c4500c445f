"""Defines the events that vary a contract, and those that record requests, disputes and notes.

The parties are AEMO, the market operator, and the provider of the service. An interpretation is a
place where the contract can be read in more than one way, and a reading is one of those ways. Any
event may be given a name in its `ref` field, which `Event` declares. A field marked `RefersTo`
holds the name of another event, and `faults` yields the reasons for refusing an event.

A class's docstring and its `about(...)` descriptions are printed as help. Its plain attributes
describe the type of event:

    example              its fields in YAML, for the help
    reaches_back         whether it can change results for times before its own date, `at`:
                         NEVER, or TO_ANY_TIME if it applies to the contract's whole history
    moves_payment        whether the provider's earnings can depend on it
    cites                the deadlines or duties that it starts; no event in this file starts any
    may_predate_signing  it is exempt from the rule that refuses dates over a year before signing
    alters_the_contract  it may not be dated before the signing at all
    is_remark            it is kept only for the record, and changes no figure

`about(description, default)` declares a field, which is required if it has no default. A `Change`
is an event that also has a `from` field, the time at which it takes effect.
"""

from collections.abc import Iterator
from typing import Annotated

from ncess_domain.events.base import Change, Event, ReachesBack, about
from ncess_domain.events.terms import ProviderStatus
from ncess_domain.faults import Fault
from ncess_domain.values import Day, Name, Price, RefersTo, Text


class HolidaysAmended(Event):
    """The list of public holidays changed."""

    may_predate_signing = True
    example = "add: [2026-09-22]"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    add: tuple[Day, ...] = about("Days that become holidays", ())
    remove: tuple[Day, ...] = about("Days that stop being holidays", ())

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no day is added or removed."""
        if not self.add and not self.remove:
            yield Fault("It changes nothing.", "Give add or remove.", field="add")


class InterpretationAdopted(Event):
    """One reading of the text was settled, for the whole of the contract."""

    example = "name: early-window, choice: full"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    name: Name = about("The interpretation")
    choice: Name = about("The reading")


class PricesVaried(Change):
    """The parties agreed new prices."""

    alters_the_contract = True
    example = "from: 2027-01-01 08:00, activation_price: 850"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    # The provider is paid for standing ready (availability, priced by the year or by the market's
    # interval), and for the energy that it delivers when called on (activation). A price that is
    # left out stays as it was.
    availability_price: Price | None = about(
        "Per MW per year, or per day if the form says so", None
    )
    availability_price_per_interval: Price | None = about("Per MW per Trading Interval", None)
    activation_price: Price | None = about("Per MWh", None)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no price is given, or if availability is priced in both ways."""
        has_annual_price = self.availability_price is not None
        has_interval_price = self.availability_price_per_interval is not None
        if has_annual_price and has_interval_price:
            yield Fault("It has two availability prices.", "Keep one.", field="availability_price")
        if not has_annual_price and not has_interval_price and self.activation_price is None:
            yield Fault("It changes nothing.", "Give a price.", field="availability_price")


class DatesVaried(Event):
    """The parties agreed new dates."""

    alters_the_contract = True
    example = "end_date: 2027-12-01"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    earliest_start: Day | None = about("The earliest Commencement Date", None)
    # This is the last date for the Conditions Precedent, which are to be met before service starts.
    # Changing it also moves the due date of any condition that was due on the previous final date.
    final_cp_date: Day | None = about("Conditions due on the old date move with it", None)
    end_date: Day | None = about("The End Date", None)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no date is given."""
        if not (self.earliest_start or self.final_cp_date or self.end_date):
            yield Fault("It changes nothing.", "Give a date.", field="end_date")


class ProviderStatusChanged(Change):
    """The provider became, or stopped being, a Market Participant."""

    example = "provider_status: market-participant"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    # A Market Participant is registered in AEMO's market. The status decides who issues invoices.
    provider_status: ProviderStatus = about("Its status now")


class ContractNovated(Change):
    """The contract passed to another provider, with AEMO's consent."""

    example = "provider: Example Flex Holdings Pty Ltd"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    provider: Text = about("The new provider")


class EquipmentChanged(Change):
    """The provider notified a change to its equipment."""

    example = "description: Second chiller replaced"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True

    description: Text = about("What changed")


class InformationRequested(Event):
    """AEMO asked the provider for information."""

    example = "ref: RFI-1, description: Outage logs for November, due: 2026-12-18"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True

    description: Text = about("What was asked for")
    due: Day | None = about("The day that the request set", None)


class InformationProvided(Event):
    """The provider answered a request."""

    example = "request: RFI-1"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True

    request: Annotated[Name, RefersTo(("InformationRequested",))] = about("The request")


class DisputeRaised(Event):
    """A party began a dispute. Both must go on performing."""

    example = "ref: DIS-1, description: January's activation payment"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True

    description: Text = about("What is disputed")


class DisputeResolved(Event):
    """A dispute ended. What it changes is recorded by events of its own."""

    example = "dispute: DIS-1"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True

    dispute: Annotated[Name, RefersTo(("DisputeRaised",))] = about("The dispute")


class NoteAdded(Event):
    """Something worth keeping in the history, which changes no figure."""

    may_predate_signing = True
    example = "description: Site visit arranged"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()
    is_remark = True

    description: Text = about("The note")
