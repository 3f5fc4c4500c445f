"""Choosing which days of a file of published windows a contract records."""

from collections.abc import Collection, Iterator, Mapping, Sequence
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
    """A file of published windows, as it was read."""

    name: str
    windows: Mapping[date, str]
    warnings: Sequence[Fault]


def propose_windows(
    history: History, contract: Contract, file: WindowsFile, at: date | None
) -> Proposal:
    """Propose the file's windows, without the days that are too far from the contract's term."""
    first, last = service_days_allowed(contract)
    allowed_days = {day for day in file.windows if first <= day <= last}
    too_far = (
        f"over a year before the contract was signed, or over {DAYS_AFTER_THE_END} days after "
        f"its end. It takes days from {first} to {last}."
    )

    # An earlier import may have kept more days, under an older release or another End Date.
    # Proposing just those days makes the same file a repeat of it.
    days = next(_days_imported_before(history, file, allowed_days, at), allowed_days)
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
    return _proposal(file, days, at)._replace(warnings=warnings)


def _days_imported_before(
    history: History, file: WindowsFile, allowed_days: set[date], at: date | None
) -> Iterator[set[date]]:
    """Yield the days of each stored import of this file that has every day now allowed."""
    for record in history.records:
        if isinstance(record.event, ServiceWindowsPublished):
            days = set(record.event.days)
            covers_them = bool(days) and allowed_days <= days <= file.windows.keys()
            if covers_them and _proposal(file, days, at).fingerprint() == record.fingerprint:
                yield days


def _proposal(file: WindowsFile, days: Collection[date], at: date | None) -> Proposal:
    windows = {day: window for day, window in file.windows.items() if day in days}
    given = {"at": at or min(windows), "days": windows}
    return Proposal(ServiceWindowsPublished, given, Source(file.name))
