"""Defines `ContractExecuted`, the event that opens a contract's history and holds its terms.

Every contract is made on a form, one of the standard contracts of AEMO, the market operator. The
terms name a built-in form, or hold a whole form file. This one class has the terms of all forms, so
most fields are optional here. `contract.terms` checks them against the form, and fills in the
form's defaults before the event is stored.

A class's docstring, its `example`, and its fields' `about(description, default)` are printed as
help. A field with no default is required. Every event type also declares three settings.
`reaches_back` says whether the event can change what is known of a time before its own date.
`moves_payment` says whether earnings can depend on it. `cites` lists the codes that reports use to
look up contract clauses for it, and this event needs none.

Capitalised terms are the contracts' own. The MSQ, or Maximum Service Quantity, is the MW that the
provider must have ready, and an activation is a call to deliver it. A Condition Precedent must be
met before the service starts. The Security is a guarantee that the provider can forfeit. A baseline
is what the site would have used or generated without an activation.
"""

from calendar import SATURDAY
from datetime import date
from typing import Annotated, ClassVar, Literal

from ncess_domain.calendar import DAY
from ncess_domain.events.base import Event, Opening, ReachesBack, about
from ncess_domain.form_file import FormFile
from ncess_domain.values import (
    Count,
    Day,
    Kind,
    Megawatts,
    Money,
    Name,
    Point,
    PositiveMegawatts,
    Price,
    SignedMegawatts,
    Text,
    Window,
)

FormOrName = Annotated[Name | FormFile, Kind("form")]
ProviderStatus = Literal["unregistered", "market-participant"]
Weekday = Literal["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"]


class ContractExecuted(Opening):
    """A contract was signed, on these terms. Its form says which terms it needs and may have."""

    example = (
        "form: reliability-contract, provider: Example Flex Pty Ltd, earliest_start: 2026-10-01, "
        "end_date: 2027-10-01, final_cp_date: 2027-04-01, msq_mw: 8, availability_price: 146000, "
        "activation_price: 800, security: 233600, service_window: 17:30-21:30, "
        "connection_points: [8001000001], conditions: {CP1: 2026-03-02, CP5: 2026-09-30}"
    )
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
    # A report lists each value that the MSQ has had. This word labels the value at signing.
    msq_change: ClassVar[str] = "original"

    # Terms that most forms share.
    form: FormOrName = about("The standard form that it was made on, or a form file")
    provider: Text = about("The Service Provider")
    provider_status: ProviderStatus | None = about("Decides who issues invoices", None)
    msq_mw: PositiveMegawatts = about("The Maximum Service Quantity: the MW that are promised")
    connection_points: tuple[Point, ...] = about("The designated points", ())
    security: Money | None = about("The Security", None)
    holidays: tuple[Day, ...] | None = about("Public holidays (default: the state's)", None)
    week_start: Weekday = about("The day on which a Trading Week starts", "sunday")
    interpretations: dict[Name, Name] | None = about("Interpretations settled at signing", None)

    # The dates, conditions and prices of a contract in Western Australia's market.
    earliest_start: Day | None = about("The earliest Commencement Date", None)
    end_date: Day | None = about("The contract ends at 08:00 on this day", None)
    final_cp_date: Day | None = about("Final Condition Precedent Satisfaction Date", None)
    conditions: dict[Name, Day] | None = about("Each Condition Precedent and its due date", None)
    service_window: Window | None = about("The standing Service Period", None)
    availability_price: Price | None = about(
        "Per MW per year, or per day if the form says so, without GST", None
    )
    availability_price_per_interval: Price | None = about("Per MW per Trading Interval", None)
    activation_price: Price | None = about("Per MWh, without GST", None)

    # The equipment, and the limits on an activation.
    service_equipment: Text | None = about("A description of the equipment", None)
    notice_minutes: Count | None = about("Activation Notice Period", None)
    min_activation_mw: Megawatts | None = about("Minimum Activation Quantity", None)
    min_activation_intervals: Count | None = about("Shortest activation", None)
    max_activation_intervals: Count | None = about("Longest activation", None)

    # Terms of a contract whose form is one of AEMO's Service Specifications, the documents that set
    # out a service for tender. Equipment is "registered" if it is a registered facility in the
    # market. A baseline is either a fixed MW, or calculated from ten earlier days. The service's
    # direction is whether it calls for more output or for more consumption.
    equipment: Literal["unregistered", "registered"] | None = about("The kind of plant", None)
    baseline_mw: SignedMegawatts | None = about(
        "A fixed baseline, in the service's direction", None
    )
    baseline_method: Literal["fixed", "ten-day"] | None = about("For a registered load", None)
    new_equipment: bool | None = about("Whether it is yet to enter service", None)
    reserve_capacity_security: Money | None = about("Already lodged for the same capacity", None)
    force_majeure: bool | None = about("Whether force majeure applies", None)

    # Terms of an interim reserve agreement, in the National Electricity Market (NEM), under which
    # the provider keeps some MW ready for emergencies. To "pre-activate" is to tell the provider to
    # get ready for an activation. A shortfall in delivery loses the availability charge for some
    # days on either side of it. The termination charge is what AEMO pays to end the agreement
    # early.
    region: Literal["NSW", "VIC"] | None = about("The NEM region", None)
    first_day: Day | None = about("The first day of the reserve period", None)
    last_day: Day | None = about("Its last day", None)
    service_days: Literal["all", "weekdays"] | None = about("When the reserve is held", None)
    interval_minutes: Literal[30, 5] | None = about("The length of a meter interval", None)
    availability_charge: Money | None = about("For the whole period", None)
    pre_activation_price: Price | None = about("Per MW pre-activated", None)
    termination_charge: Money | None = about("At the start; it falls day by day", None)
    termination_schedule: dict[Day, Money] | None = about("Or: the charge from each date", None)
    non_delivery_days_before: Count | None = about("Days lost before a shortfall", None)
    non_delivery_days_after: Count | None = about("Days lost after a shortfall", None)
    reserve_type: Literal["load", "generation"] | None = about("What provides the reserve", None)
    test_by: Day | None = about("The last day for testing the reserve", None)
    max_activations: Count | None = about("The most activations in the period", None)
    works_holidays: bool | None = about("Whether it can be called on a public holiday", None)

    @property
    def period(self) -> tuple[date, date]:
        """Return the first day that the signed terms could cover, and the day after the last."""
        # Western Australian forms have earliest_start and end_date, and the end date is exclusive.
        # A reserve agreement has first_day and last_day, and the last day is inclusive.
        first = self.earliest_start or self.first_day
        until = self.last_day + DAY if self.last_day else self.end_date
        assert first and until  # every form requires one pair or the other
        return first, until

    def is_service_day(self, day: date) -> bool:
        """Say whether the service is owed on this day of the week."""
        if self.service_days == "weekdays":
            return day.weekday() < SATURDAY
        return True


def form_file_in(event: Event | None) -> FormFile | None:
    """Return the form file that an event holds, or None if it isn't terms that hold one."""
    if isinstance(event, ContractExecuted) and isinstance(event.form, FormFile):
        return event.form
    return None
