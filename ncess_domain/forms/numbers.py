"""Gives a contract form's numbers in the types that the calculations use.

A form's `settings` hold its numbers under the keys of a form file, whether the form is built in or
came from a file. `form_file.py` describes each key. `FormNumbers` turns them into shares, lengths
of time and the like. `USUAL_SETTINGS` has the values on which most built-in forms agree.

The MSQ is the MW that the provider has promised, and the Security is its guarantee. A baseline
estimates what a meter would have read without an activation, which is a call to deliver.
"""

from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple, cast

from ncess_domain.exact import counted, format_quantity
from ncess_domain.form_file import FormSettings
from ncess_domain.values import Window

USUAL_SETTINGS = FormSettings.from_flattened(
    {
        "tolerance_pct": Decimal(100),
        "unavailable_limit_pct": Decimal(10),
        "availability_window_days": 90,
        "longest_outage_days": 30,
        "price_per": "year",
        "registration_mw": Decimal(10),
        "window_bounds": "08:00-24:00",
        "demonstration_minutes": 240,
        "test_after_delivery_below_pct": Decimal(80),
        "test_after_idle_months": 3,
        "baseline.days_wanted": 10,
        "baseline.days_needed": 5,
        "baseline.look_back_days": 60,
        "baseline.business_days_only": False,
        "baseline.exclusions_in_advance": False,
        "baseline.adjustment_from_minutes": 240,
        "baseline.adjustment_until_minutes": 60,
        "baseline.adjustment_cap_pct": Decimal(20),
        "baseline.days_compared": 60,
        "baseline.rrmse_limit_pct": 20,
        "allows.post_days": 5,
        "allows.business_closes": time(16),
        "allows.determine_days": 3,
        "allows.progress_report_months": 3,
        "allows.forfeiture_days": 10,
        "allows.security_return_days": 10,
        "allows.security_outlasts_months": 2,
        "allows.security_outlasts_days": 20,
        "allows.expiry_warning_days": 30,
        "allows.force_majeure_months": 2,
        "allows.window_notice_closes": time(18),
        "allows.invoice_issue_day": 6,
        "allows.invoice_pay_days": 4,
        "allows.disagreement_days": 40,
        "allows.disagreements_close": time(17),
        "allows.remedy_days": 20,
        "allows.dismissal_days": 30,
        "names.msq": "Maximum Service Quantity",
        "names.msq_short": "MSQ",
    }
)


class Length(NamedTuple):
    """Holds a length of time in days or calendar months, which a timedelta can't do."""

    days: int = 0
    months: int = 0

    def __str__(self) -> str:
        return counted(self.months, "month") if self.months else counted(self.days, "day")


class BaselineMethod(NamedTuple):
    """Holds the settings of a baseline that averages recent days with no activation."""

    days_wanted: int  # how many days are selected, if there are that many
    days_kept: int | None  # how many of those count, highest demand first; None keeps them all
    days_needed: int  # with fewer than this, days that had an activation make up the number
    look_back_days: int  # how far before an activation its days may be taken from
    business_days_only: bool
    exclusions_in_advance: bool  # True if excluding a day counts only when done beforehand
    days_compared: int  # how many days the baseline's accuracy is tested on
    rrmse_limit_pct: int  # the limit on its relative root mean square error
    adjustment_from_minutes: int  # how long before an activation its adjustment's readings start
    adjustment_until_minutes: int  # and how long before it they end
    adjustment_cap: Fraction  # limits the same-day adjustment, as a share of MSQ


class Allowances(NamedTuple):
    """Holds the time that each deadline allows. Days are Business Days unless noted otherwise."""

    post_days: int  # for a posted notice to be taken as received
    business_closes: time  # a later notice is received on the next Business Day
    determine_days: int  # for AEMO to determine a condition
    progress_report_months: int  # between the provider's reports
    forfeiture_days: int  # for the provider to pay forfeited Security
    security_return_days: int | None  # for AEMO to return the Security; None fixes no day
    # How long the guarantee must last after the final date for conditions: months, and then days.
    security_outlasts: Length
    force_majeure_months: int  # the most by which force majeure puts off a date
    window_notice_closes: time  # on the day before, for moving a service window
    invoice_issue_day: int  # which Business Day, in the second month after the one invoiced
    invoice_pay_days: int  # for AEMO to pay an invoice
    disagreement_days: int  # for the provider to disagree with an invoice
    disagreements_close: time  # on the last of those days
    remedy_days: int | None  # to remedy a breach or an insolvency; None allows no time
    expiry_warning_days: int  # calendar days, within which a guarantee is near its expiry
    dismissal_days: int  # calendar days, after which an application is an Insolvency Event


class QuantityNames(NamedTuple):
    """Holds what a form calls its quantities."""

    msq: str  # such as "Maximum Service Quantity"
    msq_short: str  # such as "MSQ"


def _share(percent: Decimal | None) -> Fraction:
    """Return a percentage that every form states as a share of one."""
    assert percent is not None
    return Fraction(percent) / 100


def _plain(megawatts: Decimal | None) -> Decimal:
    """Return a quantity that the form states without trailing zeros, so that it prints well."""
    assert megawatts is not None
    return Decimal(format_quantity(megawatts))


@dataclass(frozen=True, kw_only=True)
class FormNumbers:
    """This is the part of a contract form that a form file may change."""

    settings: FormSettings

    # The service.

    @cached_property
    def names(self) -> QuantityNames:
        """Return what the form calls its quantities."""
        return QuantityNames(**vars(self.settings.names))

    @cached_property
    def msq_range(self) -> tuple[Decimal, Decimal] | None:
        """Return the least and the most MW, if any. Less is refused, and more is flagged."""
        if self.settings.least_msq_mw is None:
            return None
        return _plain(self.settings.least_msq_mw), _plain(self.settings.most_msq_mw)

    @cached_property
    def registration_mw(self) -> Decimal:
        """Return the MSQ from which the provider or its equipment has to register."""
        return _plain(self.settings.registration_mw)

    @property
    def window_bounds(self) -> Window:
        """Return the hours within which a day's service window has to lie."""
        return cast(str, self.settings.window_bounds)

    @property
    def window_length(self) -> int | None:
        """Return the minutes in a service window, if every window has to be of one length."""
        return self.settings.window_minutes

    @cached_property
    def baseline_from_days(self) -> BaselineMethod:
        """Return how a baseline is worked out from earlier days, for a contract that has one."""
        values: dict[str, Any] = dict(vars(self.settings.baseline))
        return BaselineMethod(adjustment_cap=_share(values.pop("adjustment_cap_pct")), **values)

    @cached_property
    def tolerance(self) -> Fraction:
        """Return the share of what is required that it is enough to deliver."""
        return _share(self.settings.tolerance_pct)

    # Tests, and the demonstration by which a provider shows its capability before the start.

    @property
    def demonstrations_from(self) -> date:
        """Return the day before which a demonstration doesn't count."""
        return self.settings.demonstrations_from or date.min

    @property
    def demonstration_length(self) -> timedelta:
        """Return how long a demonstration has to last."""
        return timedelta(minutes=cast(int, self.settings.demonstration_minutes))

    @property
    def test_intervals(self) -> int | None:
        """Return how long a test is, if the form says."""
        return self.settings.test_intervals

    @cached_property
    def shortfall_for_a_test(self) -> Fraction:
        """Return the share of what was required, below which a delivery lets AEMO test."""
        return _share(self.settings.test_after_delivery_below_pct)

    @property
    def idle_months_for_a_test(self) -> int:
        """Return the months without an activation after which AEMO may test."""
        return cast(int, self.settings.test_after_idle_months)

    # Money.

    @property
    def price_per(self) -> Literal["year", "day"]:
        """Return what the term `availability_price` is per MW of."""
        return cast(Literal["year", "day"], self.settings.price_per)

    @cached_property
    def security_share(self) -> Fraction | None:
        """Return the share of the contract value that is new equipment's Security, if any."""
        return _share(self.settings.security_pct) if self.settings.security_pct else None

    @property
    def liability_ceiling(self) -> Decimal | None:
        """Return the dollars that the cap on liability is never more than, if there is a limit."""
        return self.settings.liability_ceiling

    # Deadlines and termination.

    @cached_property
    def allows(self) -> Allowances:
        """Return the time that each deadline allows."""
        values: dict[str, Any] = dict(vars(self.settings.allows))
        days, months = values.pop("security_outlasts_days"), values.pop("security_outlasts_months")
        return Allowances(security_outlasts=Length(days, months), **values)

    @cached_property
    def unavailable_limit(self) -> Fraction:
        """Return the share of the rolling window's intervals that may be lost without a ground."""
        return _share(self.settings.unavailable_limit_pct)

    @cached_property
    def unavailable_limit_pct(self) -> float:
        """Return that limit for printing and drawing, as 10 or 7.5. Don't calculate with it."""
        percent = 100 * self.unavailable_limit
        return int(percent) if percent.denominator == 1 else float(percent)

    @cached_property
    def availability_window(self) -> Length:
        """Return the length of the rolling window."""
        settings = self.settings
        return Length(
            settings.availability_window_days or 0, settings.availability_window_months or 0
        )

    @cached_property
    def longest_outage(self) -> Length:
        """Return the length beyond which an outage is a ground."""
        settings = self.settings
        return Length(settings.longest_outage_days or 0, settings.longest_outage_months or 0)

    @cached_property
    def longest_term(self) -> Length | None:
        """Return the longest that a contract may run, if the form says."""
        months = self.settings.longest_term_months
        return Length(months=months) if months else None
