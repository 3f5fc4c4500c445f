"""Defines `ContractState`: a contract's terms, as later events have changed them.

Reports read this state, as do the checks on new events. Its base classes supply when notices take
effect, the contract's `dates`, the MSQ (the MW that the provider has promised), and `opening` (the
event of signing). This class adds activations (calls to deliver the service), metered points,
prices, the Security and the provider.

A view is the contract's events up to some time, after corrections. The form is the standard
contract that was used, and the terms are what was signed. `Steps` is a value over time, with the
event that set each step. A state never changes once it is made, so each part is worked out once,
when first asked for.

Where the form's text is ambiguous, an interpretation is chosen, and `self.reads(choice)` says
whether that choice is in use.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Rule
from ncess_domain.contract.activations import Activation, activations
from ncess_domain.contract.msq import MSQState
from ncess_domain.contract.prices import Prices
from ncess_domain.designation import DesignatedPoints, designated_points
from ncess_domain.events.administration import ContractNovated, ProviderStatusChanged
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.interpretations import OffsetDays, PriceDivisor
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import View
from ncess_domain.values import window_minutes


class ContractState(MSQState):
    """Holds all of a contract's terms as they stand in one view of its history."""

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        """Read the terms from the view's first event. `assume` overrides interpretations."""
        super().__init__(view, assume)
        # The length of one meter interval. The form gives it unless the terms do.
        self.metered_minutes = self.terms.interval_minutes or self.form.metered_minutes
        # The service window is the hours of each day in which the service is owed: "17:30-21:30".
        # `window_bounds` is the widest window that the form allows, which is also the default.
        if self.form.has(Rule.AGREED_LIMITS):
            # Under such a form, the hours in the terms limit only when AEMO, the buyer, may call.
            # The provider must still be available all day, even if the form narrows those hours.
            self.service_window = "00:00-24:00"
        else:
            self.service_window = self.terms.service_window or self.form.window_bounds

    @property
    def window_length(self) -> int:
        """Return the number of minutes in the usual daily service window."""
        opens, closes = window_minutes(self.service_window)  # as minutes after midnight
        return closes - opens

    @cached_property
    def activations(self) -> Mapping[str, Activation]:
        """Return each call on the service that wasn't wholly cancelled, by name, in time order."""
        return activations(self.view, timedelta(minutes=self.metered_minutes))

    @cached_property
    def points(self) -> DesignatedPoints:
        """Return the connection points at which the service is metered, over time."""
        return designated_points(self.view, self.terms.connection_points)

    @property
    def points_ever(self) -> frozenset[str]:
        """Return every connection point at which the service is metered at some time."""
        return self.points.ever

    @cached_property
    def prices(self) -> Prices:
        """Return the contract's prices, under the interpretations that are in use."""
        return Prices(
            self.view,
            self.form,
            self.window_length,
            # Whether the annual price is spread over every interval, or only the window's.
            all_day=self.reads(PriceDivisor.ALL_INTERVALS),
            # The "offset" is what a separate scheme (Capacity Credits) pays the provider, which is
            # deducted from the price. It is spread over these days, or over the whole year if None.
            offset_days=self._days_of_the_term() if self.reads(OffsetDays.TERM) else None,
        )

    def _days_of_the_term(self) -> tuple[date, date]:
        """Return the first day of service, and the day after the last.

        While the start still waits on a condition, the earliest allowed start is used instead.
        """
        earliest_start = self.dates.last.earliest_start  # after any variations
        starts_at = self.commencement(earliest_start)
        first_day = starts_at.date() if starts_at else earliest_start
        # The ending is exclusive, so step back by the smallest unit of time to find the last day.
        last_day = self.market.trading_day(self.ending_in_effect.at - TICK)
        return first_day, last_day + DAY

    @cached_property
    def security(self) -> Decimal:
        """Return the Security: the dollars that the provider has to guarantee.

        A figure in the terms is used if there is one. Otherwise, some forms require a provider with
        new equipment to guarantee a share of the contract's value, less any security that is
        already lodged for the same capacity. In every other case the Security is $0.
        """
        if self.terms.security is not None:
            return self.terms.security
        if not self.terms.new_equipment or not self.form.security_share:
            return NO_MONEY
        share = cents(Fraction(self.prices.contract_value()) * self.form.security_share)
        already_lodged = self.terms.reserve_capacity_security or 0
        return max(NO_MONEY, share - already_lodged)

    @cached_property
    def provider(self) -> Steps[str]:
        """Return the provider's name over time. It changes if the contract passes to another."""
        novations = self.view.of(ContractNovated)  # transfers to a new provider
        return Steps(
            Step(self.opening.at, self.terms.provider, self.opening),
            (Step(entry.event.start, entry.event.provider, entry) for entry in novations),
        )

    @cached_property
    def provider_status(self) -> Steps[str | None]:
        """Return the provider's status over time: whether it is registered in the market.

        The status decides how the provider is billed. It is None if it hasn't been stated.
        """
        changes = self.view.of(ProviderStatusChanged)
        return Steps(
            Step(self.opening.at, self.terms.provider_status, self.opening),
            (Step(entry.event.start, entry.event.provider_status, entry) for entry in changes),
        )
