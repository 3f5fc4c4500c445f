"""Turning a file of published service windows into the one event that a contract records.

A window is the hours of a day in which the provider has to be available, such as 16:30-20:00.
The market operator publishes them for many days at once, and a contract keeps only the days near
its duration. `ncess import windows` calls this module, and appends the Proposal that it returns.
A proposal is skipped as a repeat if its fingerprint (a hash of its facts) is stored already.
A `Proposal` is an event that is yet to be checked and stored. A `Fault` is a message with a remedy.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import DAYS_AFTER_THE_END, service_days_allowed
from ncess_domain.events.availability import ServiceWindowsPublished
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.history.records import History


class WindowsFile(NamedTuple):
    """A WindowsFile holds what was read from a file of published windows."""

    name: str
    windows: Mapping[date, str]  # each day's hours, such as "16:30-20:00"
    warnings: Sequence[Fault]  # about how the file was read


def propose_windows(
    history: History, contract: Contract, file: WindowsFile, at: date | None
) -> Proposal:
    """Propose the file's windows, without the days that are too far from the contract's term.

    `at` is when they were published, and defaults to their first day. Refuse if no day is left.
    """
    first_day, last_day = service_days_allowed(contract)
    allowed_days = {day for day in file.windows if first_day <= day <= last_day}
    too_far = (
        f"over a year before the contract was signed, or over {DAYS_AFTER_THE_END} days after "
        f"its end. It takes days from {first_day} to {last_day}."
    )

    # An earlier import of this file may have kept more days than are allowed now, for example if
    # the contract's end date has moved. Proposing exactly those days gives the same fingerprint, so
    # the file is skipped as a duplicate and isn't stored twice.
    days = _days_imported_before(history, file, allowed_days, at) or allowed_days
    if not days:
        problem = f"Its days, from {min(file.windows)} to {max(file.windows)}, are all {too_far}"
        raise Refusal(Fault(problem, "Check the contract, and the years in the file.", file.name))

    warnings = list(file.warnings)
    if skipped_days := file.windows.keys() - days:
        problem = (
            f"Skipped {counted(len(skipped_days), 'day')}, the first on {min(skipped_days)}, "
            f"for being {too_far}"
        )
        remedy = "If the contract is extended, import the file again."
        warnings.append(Fault(problem, remedy, file.name))
    return _proposal_for_days(file, days, at)._replace(warnings=warnings)


def _days_imported_before(
    history: History, file: WindowsFile, allowed_days: set[date], at: date | None
) -> set[date] | None:
    """Return the days that an earlier import of this same file stored, or None if there is none.

    An earlier import counts only if it included every day that is allowed now. Otherwise, as after
    an extension of the contract, the file has days to add and must be stored again.
    """
    for record in history.records:
        if not isinstance(record.event, ServiceWindowsPublished):
            continue
        days = set(record.event.days)
        could_be_this_file = bool(days) and allowed_days <= days <= file.windows.keys()
        if not could_be_this_file:
            continue
        if _proposal_for_days(file, days, at).fingerprint() == record.fingerprint:
            return days
    return None


def _proposal_for_days(file: WindowsFile, days: Collection[date], at: date | None) -> Proposal:
    """Propose an event with the file's windows for just these days."""
    windows = {day: window for day, window in file.windows.items() if day in days}
    fields = {"at": at or min(windows), "days": windows}
    return Proposal(ServiceWindowsPublished, fields, Source(file.name))
