"""Holds the options that a user gives to a query, and reads the times among them.

A history has two time axes. "As-at" is the moment in the contract's life to report on. "Known-at"
is a cutoff on when events were stored: a report ignores those stored after that time, or after that
version (an event's number in its history). An assumption picks another interpretation of the
contract's text. A what-if is a set of hypothetical events, which a report uses but never stores.
"""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple, get_args

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_moment
from ncess.reports.scope import Scope
from ncess_domain.calendar import Market, last_moment
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import VERSION_NAME, Record
from projections.contract.payments.earnings import PeriodLength

LAST_DAY_ASKED = date(2999, 12, 31)  # the latest date that a user may give; no event is later
# `int` refuses thousands of digits, so a version is cut to this many. It is still too large to
# exist.
_MOST_VERSION_DIGITS = 18

When = str | date | datetime
_FileOrEvent = str | os.PathLike[str] | Event | Mapping[str, object]
WhatIf = _FileOrEvent | Iterable[_FileOrEvent]


class Supposed(NamedTuple):
    """Holds a what-if's events as an append would record them. `what_if.supposing` makes one."""

    files: Sequence[str]
    records: Mapping[str, tuple[Record, ...]]  # the hypothetical events, by contract
    warnings: Sequence[str]
    # For each file name and each warning, the contracts that it is about.
    subjects: Mapping[str, Collection[str | None]]

    def about(self, contract: str) -> "Supposed":
        """Leave out all that concerns only other contracts, which a provider mustn't see.

        A file or warning that is about no contract in particular is kept.
        """

        def is_shown(text: str) -> bool:
            return not self.subjects.get(text) or contract in self.subjects[text]

        return self._replace(
            files=list(filter(is_shown, self.files)),
            records={contract: self.records.get(contract, ())},
            warnings=list(filter(is_shown, self.warnings)),
        )


class ViewOptions(NamedTuple):
    """Holds as-at, known-at and assumptions as the user gave them, and a checked what-if."""

    as_at: When | None = None
    known_at: When | int | None = None  # a number, or text such as "v3", is a version
    assume: Mapping[str, str] | None = None  # a choice for each interpretation, by name
    what_if: Supposed | None = None

    def supposed(self, contract: str) -> tuple[Record, ...]:
        """Return the records that the what-if adds to one contract, if there are any."""
        return self.what_if.records.get(contract, ()) if self.what_if else ()

    def assuming_only(self, interpretations: Collection[str]) -> "ViewOptions":
        """Drop each assumption that isn't about one of these interpretations."""
        assume = self.assume or {}
        return self._replace(
            assume={name: choice for name, choice in assume.items() if name in interpretations}
        )


class ContractFilter(NamedTuple):
    """Holds `--form` and `--provider`, which choose among all the contracts of a store."""

    form: str | None = None  # the name of a standard form of contract
    provider: str | None = None  # any part of the provider's name, in any case

    def matches(self, form: str, provider: str | None) -> bool:
        """Say whether a contract with this form and this provider is chosen."""
        is_provider_chosen = (self.provider or "").casefold() in (provider or "").casefold()
        return is_provider_chosen and self.form in (None, form)

    def refuse_beside(self, contract: str | None) -> None:
        """Refuse a filter that was given together with the name of one contract."""
        if contract is not None and self != NO_FILTER:
            problem = "--form and --provider choose among all the contracts."
            raise Refusal(Fault(problem, f"Leave them out, or leave out {contract}."))


NO_FILTER = ContractFilter()


def read_moment(value: object, flag: str) -> date | datetime:
    """Return the date or time that a user gave, or raise a refusal that names the `flag`."""
    try:
        return parse_moment(value, last_year=LAST_DAY_ASKED.year)
    except Unreadable as error:
        raise Refusal(error.fault(field=flag)) from None


def read_cutoff(value: When, market: Market, flag: str) -> datetime:
    """Return the last moment that counts, in market time. A date alone means that day's end."""
    return market.local(last_moment(read_moment(value, flag)))


def read_scope(
    first: When | None, last: When | None, by: str | None, day: When | None = None
) -> Scope:
    """Return a report's days and grouping, from `--from`, `--to`, `--day` and `--by`, or refuse."""
    # This is `by` if that is "day", "week" or "month", and otherwise None.
    period = next((length for length in get_args(PeriodLength) if length == by), None)
    scope = Scope(
        _read_day(first, "--from"), _read_day(last, "--to"), period, day=_read_day(day, "--day")
    )
    if scope.first and scope.last and scope.last < scope.first:
        raise Refusal(Fault(f"--to ({scope.last}) is before --from ({scope.first}).", "Swap them."))
    if by is not None and period is None:
        raise Refusal(Fault(f"There is no period {by}.", "Use day, week or month.", field="--by"))
    return scope


def _read_day(value: When | None, flag: str) -> date | None:
    if value is None:
        return None
    moment = read_moment(value, flag)
    if isinstance(moment, datetime):
        raise Refusal(Fault(f"{value} has a time of day.", "Give a date.", field=flag))
    return moment


def version_named(known_at: When | int | None) -> int | None:
    """Return the version that a known-at such as 3 or "v3" names, or None if it names none."""
    if isinstance(known_at, int):
        return known_at
    match = VERSION_NAME.fullmatch(known_at.strip()) if isinstance(known_at, str) else None
    return int(match[1][:_MOST_VERSION_DIGITS]) if match else None
