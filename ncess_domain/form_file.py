"""Defines the keys of a form file: the numbers and words that it may set on a built-in form.

A form is the data that describes one standard contract of AEMO, the market operator. A form file
names a built-in form as its base, and gives what differs from it. The built-in forms state their
own numbers with the same `FormSettings`, so each key is defined once, here.

A form file is stored with its contract for good. So no key may ever be renamed, removed or given
another meaning, and no bound may be narrowed. None means that a key isn't given, and isn't stored.
`forms.form_files` checks a file against its base, and fills in the base's values. This module is
outside that package because the events, which the forms list, have to import it.

The MSQ is the MW that the provider has promised, and the Security is its guarantee. An activation
is a call to deliver, and a baseline estimates what a meter would have read without one.
"""

from datetime import time
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from annotated_types import Ge, Gt, Le, Len
from pydantic import BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from ncess_domain.values import Day, Kind, Name, Payment, PositiveMegawatts, Window

Percent = Annotated[Decimal, Ge(0), Le(100), Kind("percent")]
PositivePercent = Annotated[Decimal, Gt(0), Le(100), Kind("percent")]
WholePercent = Annotated[int, Ge(1), Le(100), Kind("whole percent")]
Days = Annotated[int, Ge(1), Le(366), Kind("days")]
# An audit pack's workbook can name no more days than this in one formula.
AveragedDays = Annotated[int, Ge(1), Le(120), Kind("days")]
MinutesBefore = Annotated[int, Ge(0), Le(12 * 60), Kind("minutes")]
BusinessDays = Annotated[int, Ge(1), Le(250), Kind("Business Days")]
Months = Annotated[int, Ge(1), Le(12), Kind("months")]
Minutes = Annotated[int, Ge(30), Le(24 * 60), Kind("minutes")]
TimeOfDay = Annotated[time, Kind("time of day")]
# An inherited clause starts with its base's name, so it may be longer than a name.
Clause = Annotated[str, Len(1, 200), Kind("clause")]


def _key(description: str) -> Any:
    """Declare a key that a file may leave out, with the description that help prints."""
    return Field(None, description=description)


class FormSection(BaseModel):
    """A section is a group of a form file's keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)

    @model_serializer(mode="wrap")
    def _without_absent_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the keys that aren't given, since a file with a blank value is refused."""
        return {key: value for key, value in serialize(self).items() if value is not None}

    def flattened(self) -> dict[str, Any]:
        """Return each value that is given, by its whole key, such as "allows.remedy_days"."""
        values: dict[str, Any] = {}
        for key, value in vars(self).items():
            if isinstance(value, FormSection):
                value = value.flattened()
            if isinstance(value, dict):
                values |= {f"{key}.{inner_key}": item for inner_key, item in value.items()}
            elif value is not None:
                values[key] = value
        return values


class BaselineSettings(FormSection):
    """These are the parameters of a baseline that averages recent days with no activation."""

    days_wanted: AveragedDays | None = _key("How many recent days are selected")
    days_kept: AveragedDays | None = _key(
        "How many of those count, highest demand first (default: all)"
    )
    days_needed: AveragedDays | None = _key(
        "With fewer days than this, activated days make up the number"
    )
    look_back_days: Days | None = _key("How far before an activation its days may lie")
    business_days_only: bool | None = _key("Whether only Business Days are selected")
    exclusions_in_advance: bool | None = _key("Whether a day has to be excluded before it comes")
    adjustment_from_minutes: MinutesBefore | None = _key(
        "The same-day adjustment's readings start this long before the activation"
    )
    adjustment_until_minutes: MinutesBefore | None = _key(
        "The same-day adjustment's readings end this long before the activation"
    )
    adjustment_cap_pct: Percent | None = _key("The limit on the same-day adjustment, of the MSQ")
    days_compared: Days | None = _key("How many days the baseline's accuracy is tested on")
    rrmse_limit_pct: WholePercent | None = _key("The error (RRMSE) at which a baseline is flagged")


class ClockSettings(FormSection):
    """These are the times that the contract's deadlines allow."""

    post_days: BusinessDays | None = _key("For a posted notice to be taken as received")
    business_closes: TimeOfDay | None = _key("A later notice is received on the next Business Day")
    determine_days: BusinessDays | None = _key("For AEMO to determine a condition")
    progress_report_months: Months | None = _key("Between the provider's progress reports")
    forfeiture_days: BusinessDays | None = _key("For the provider to pay forfeited Security")
    security_return_days: BusinessDays | None = _key("For AEMO to return the Security")
    security_outlasts_months: Annotated[int, Ge(0), Le(12), Kind("months")] | None = _key(
        "How long the Security has to last after the final date for conditions"
    )
    security_outlasts_days: Annotated[int, Ge(0), Le(250), Kind("Business Days")] | None = _key(
        "How long it has to last after those months"
    )
    expiry_warning_days: Days | None = _key("How long before a guarantee expires ncess warns of it")
    force_majeure_months: Months | None = _key("The most by which force majeure puts off a date")
    window_notice_closes: TimeOfDay | None = _key("For moving the next day's service window")
    # Every month has at least 17 Business Days.
    invoice_issue_day: Annotated[int, Ge(1), Le(17), Kind("Business Days")] | None = _key(
        "For an invoice to be issued, into the second month after the one that it is for"
    )
    invoice_pay_days: BusinessDays | None = _key("For AEMO to pay an invoice")
    disagreement_days: BusinessDays | None = _key("For the provider to disagree with an invoice")
    disagreements_close: TimeOfDay | None = _key("When the last of those days ends")
    remedy_days: BusinessDays | None = _key("To remedy a breach or an insolvency")
    dismissal_days: Days | None = _key("To have an application for insolvency dismissed")


class NameSettings(FormSection):
    """These are the contract's own names for its quantities."""

    msq: Name | None = _key("The name of the MW that the provider has promised")
    msq_short: Name | None = _key("Its abbreviation (default: the name, if the file gives one)")


class FormSettings(FormSection):
    """These are a form's thresholds, clocks, baseline and names."""

    tolerance_pct: PositivePercent | None = _key(
        "Delivering this much of what is required is enough"
    )
    unavailable_limit_pct: Annotated[Decimal, Gt(0), Le(99), Kind("percent")] | None = _key(
        "AEMO may terminate if more than this much of the rolling window is unavailable"
    )
    availability_window_days: Days | None = _key("The length of the rolling window")
    availability_window_months: Months | None = _key("Or: that length in calendar months")
    longest_outage_days: Days | None = _key("AEMO may terminate for an outage longer than this")
    longest_outage_months: Months | None = _key("Or: that length in calendar months")
    longest_term_months: Annotated[int, Ge(1), Le(180), Kind("months")] | None = _key(
        "A longer contract is flagged"
    )
    price_per: Literal["year", "day"] | None = _key("What availability_price is per MW of")
    security_pct: PositivePercent | None = _key("New equipment's Security, of the contract's value")
    liability_ceiling: Payment | None = _key("The cap on liability is never more than this")
    least_msq_mw: PositiveMegawatts | None = _key("A contract for less is refused")
    most_msq_mw: PositiveMegawatts | None = _key("A contract for more is flagged")
    registration_mw: PositiveMegawatts | None = _key("The size at which registration is required")
    window_bounds: Window | None = _key("Each day's service window has to lie within these hours")
    window_minutes: Minutes | None = _key("The length of every service window")
    demonstrations_from: Day | None = _key("An earlier demonstration doesn't count")
    demonstration_minutes: Minutes | None = _key("How long a demonstration has to last")
    test_intervals: Annotated[int, Ge(1), Le(48), Kind("intervals")] | None = _key(
        "How long a test lasts"
    )
    test_after_delivery_below_pct: PositivePercent | None = _key(
        "AEMO may require a test after an activation that delivered less than this"
    )
    test_after_idle_months: Months | None = _key(
        "AEMO may require a test after this long without an activation"
    )
    baseline: BaselineSettings | None = _key("How a baseline is worked out from earlier days")
    allows: ClockSettings | None = _key("The time that each deadline allows")
    names: NameSettings | None = _key("What the contract calls its quantities")

    @classmethod
    def from_flattened(cls, values: dict[str, Any]) -> Self:
        """Return the settings that have these values, which are keyed as `flattened` keys them.

        The values aren't validated, so that no validator is built while ncess starts.
        """
        fields: dict[str, Any] = {}
        for whole_key, value in values.items():
            key, _, inner_key = whole_key.partition(".")
            if inner_key:
                fields.setdefault(key, {})[inner_key] = value
            elif value is not None:
                fields[key] = value
        for key, section in SECTIONS.items():
            if key in fields:
                fields[key] = section.model_construct(**fields[key])
        return cls.model_construct(**fields)

    def changed(self, changes: dict[str, Any]) -> Self:
        """Return a copy with other values for some whole keys. A value of None removes its key."""
        return self.from_flattened(self.flattened() | changes)


SECTIONS: dict[str, type[FormSection]] = {
    "baseline": BaselineSettings,
    "allows": ClockSettings,
    "names": NameSettings,
}


class _FormHeading(FormSection):
    """These keys say which form a file describes. They are apart so that they come first."""

    name: Name = Field(description="The form's name in reports, such as summer-reserve")
    title: Name = Field(description="The title of the contract that it describes")
    based_on: Name = Field(description="The built-in form whose rules, events and grounds it has")


class FormFile(FormSettings, _FormHeading):
    """A form file sets numbers and words on a built-in form."""

    interpretations: dict[Name, Name] | None = _key("The default meaning of each unclear clause")
    clauses: dict[Name, Clause] | None = _key("The clause to cite for each subject and event")

    def __str__(self) -> str:
        return self.name
