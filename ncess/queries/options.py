"""Holds the options that a user gives to a query, and reads the times among them.

A contract's history is its list of events, and has two time axes. "As-at" is the moment in the
contract's life to report on. "Known-at" is a cutoff on when events were stored: a report ignores
those stored after that time, or after that version (an event's number in its history).

An "interpretation" is a named ambiguity in a contract's text, and an "assumption" is the user's
choice of one of its meanings. A what-if is a set of hypothetical events, which a report uses but
never stores. A provider is the company that supplies a contract's service. A `Refusal` is the
error shown to the user, and its `Fault` holds a problem and a remedy.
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
# `int()` raises an error on text of thousands of digits, so only this many digits of a version are
# read. No history has an 18-digit version, so the truncated number is still beyond its last event.
_MOST_VERSION_DIGITS = 18

When = str | date | datetime
_FileOrEvent = str | os.PathLike[str] | Event | Mapping[str, object]
WhatIf = _FileOrEvent | Iterable[_FileOrEvent]  # a what-if as the user gives it


class Supposed(NamedTuple):
    """Holds a what-if after its events have been read and validated, as if for storing."""

    files: Sequence[str]  # the names of the files that the events came from
    records: Mapping[str, tuple[Record, ...]]  # the hypothetical events, by contract
    warnings: Sequence[str]  # from validating the events
    # Maps each file name, and each warning's text, to the names of the contracts that it is about.
    # None stands for an event in the file that names no contract.
    subjects: Mapping[str, Collection[str | None]]

    def about(self, contract: str) -> "Supposed":
        """Return only the events, file names and warnings that concern this contract.

        The report may go to this contract's provider, who mustn't learn about other contracts. A
        file or warning for which `subjects` lists nothing is kept.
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
        """Return a copy that keeps only the assumptions about these interpretations.

        Each kind of contract has its own interpretations, so an assumption may not apply to all.
        """
        assume = self.assume or {}
        return self._replace(
            assume={name: choice for name, choice in assume.items() if name in interpretations}
        )


class ContractFilter(NamedTuple):
    """Holds `--form` and `--provider`, which choose among all the contracts of a store."""

    form: str | None = None  # the name of a built-in form of contract, or of a form file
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
    """Return a user's cutoff, such as an as-at, in the electricity market's local time.

    A date with no time of day means the last moment of that day.
    """
    return market.local(last_moment(read_moment(value, flag)))


def read_scope(
    first: When | None,
    last: When | None,
    by: str | None,
    day: When | None = None,
    since: When | None = None,
) -> Scope:
    """Read the options `--from`, `--to`, `--by`, `--day` and `--since`, or refuse them."""
    valid_periods = get_args(PeriodLength)  # "day", "week" and "month"
    period = next((length for length in valid_periods if length == by), None)
    first_day, last_day = _read_day(first, "--from"), _read_day(last, "--to")
    scope = Scope(first_day, last_day, period, day=_read_day(day, "--day"))
    if since is not None:
        scope = scope._replace(since=read_moment(since, "--since"))
    if scope.first and scope.last and scope.last < scope.first:
        raise Refusal(Fault(f"--to ({scope.last}) is before --from ({scope.first}).", "Swap them."))
    if by is not None and period is None:
        raise Refusal(Fault(f"There is no period {by}.", "Use day, week or month.", field="--by"))
    return scope


def _read_day(value: When | None, flag: str) -> date | None:
    """Return the date that a user gave, or None if none was given. Refuse a time of day."""
    if value is None:
        return None
    moment = read_moment(value, flag)
    if isinstance(moment, datetime):
        raise Refusal(Fault(f"{value} has a time of day.", "Give a date.", field=flag))
    return moment


def version_named(known_at: When | int | None) -> int | None:
    """Return the version that a known-at such as 3 or "v3" names, or None for a time or None."""
    if isinstance(known_at, int):
        return known_at
    match = VERSION_NAME.fullmatch(known_at.strip()) if isinstance(known_at, str) else None
    if not match:
        return None
    digits_after_v = match[1]
    return int(digits_after_v[:_MOST_VERSION_DIGITS])
