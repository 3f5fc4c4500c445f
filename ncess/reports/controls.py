"""Lays out the report `controls`: a row for each record and flag, with a sentence for an auditor.

A record is one stored version of an event: the event itself, a correction or a retraction. A flag
is a reason to look at it. A replay holds all that is worked out from a history at one time, the
as-at, and the scope holds --from and --to. A ground is a reason for which AEMO may terminate.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

from ncess.reports.control_columns import SUMMARY_KEYS, ControlsRow
from ncess.reports.control_sentences import sentence_for
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.forms.in_words import quantity_names
from ncess_domain.history.records import Record
from ncess_domain.history.view import distinct
from ncess_domain.wording import name_a_few
from projections.contract.replay import Replay
from projections.controls.flags import ControlledRecord, FlaggedRecord, flag_records
from projections.replays import AnyReplay

_MOST_NAMED = 5


def controls(replay: AnyReplay, scope: Scope, lists_everything: bool) -> Report:
    """Report each flag in the scope. `lists_everything` keeps those of events after the as-at."""
    all_flags, unpriced, rewritten_accounts = flag_records(replay)
    as_at = datetime.max if lists_everything else replay.view.as_at
    rows = [_row(flagged, replay) for flagged in all_flags if _is_wanted(flagged, scope, as_at)]
    counts = Counter(row.flag for row in rows)
    summary = {key: counts[flag] for flag, key in SUMMARY_KEYS.items()}
    return exact_report(
        summary,
        ControlsRow._fields,
        rows,
        notices=list(_not_final(replay, rows)),
        warnings=[*_unpriced(unpriced), *_rewritten(rewritten_accounts)],
    )


def _is_wanted(flagged: FlaggedRecord, scope: Scope, as_at: datetime) -> bool:
    """Say whether a flag's event is dated in the scope, or it is for a period that is in it."""
    at = start_of(flagged.subject.record.event.at)
    # A correction that puts an event's date after the as-at still changes the money up to then.
    if at > as_at and flagged.total_change is None:
        return False
    periods = (moved.period for moved in flagged.periods)
    return scope.covers(at) or any(scope.covers(period.first, period.last) for period in periods)


def _row(flagged: FlaggedRecord, replay: AnyReplay) -> ControlsRow:
    """Lay out one flag on one record as a row."""
    subject = flagged.subject
    record = subject.record
    event_name = subject.amended.name if subject.amended else subject.name
    return ControlsRow(
        version=record.version,
        name=subject.name,
        flag=flagged.flag,
        type=type(record.event).__name__,
        at=record.event.at,
        recorded_at=subject.recorded_at,
        recorded_by=record.recorded_by,
        actor=record.event.actor,
        approved_by=subject.approval.approved_by,
        total_change=flagged.total_change,
        what=sentence_for(flagged, quantity_names(replay.aggregate.form)),
        clause=_clause(flagged, replay),
        events=distinct([event_name, *(moved.lock for moved in flagged.periods)]),
    )


def _clause(flagged: FlaggedRecord, replay: AnyReplay) -> str:
    """Return the clause of the first ground that changed, or else that of the record's event."""
    if flagged.grounds:
        return flagged.grounds[0].either.clause
    return replay.aggregate.clause_of(flagged.subject.entry)


def _not_final(replay: AnyReplay, rows: Sequence[ControlsRow]) -> Iterator[str]:
    """Yield a notice if the rows give amounts while some of the contract's money is in doubt."""
    has_amounts = any(row.total_change is not None for row in rows)
    if has_amounts and isinstance(replay, Replay) and replay.waiting:
        yield (
            f"Some payments aren't final, because of {name_a_few(replay.waiting, _MOST_NAMED)}. "
            "Each amount here is worked out on what was on record at the time."
        )


def _rewritten(subjects: Sequence[ControlledRecord]) -> Iterator[str]:
    """Yield a warning of changes to invoices, payments and closes, which may have no flag.

    It is given whatever the scope, since the person who made a change also chose its date.
    """
    if subjects:
        changes = [
            f"{subject.entry.name} in v{subject.record.version}" for subject in reversed(subjects)
        ]
        yield (
            f"Invoices, payments or closes of {subjects[0].record.contract} were corrected or "
            f"retracted: {name_a_few(changes, _MOST_NAMED)}. That changes nothing that was earned, "
            "so it has no flag of its own. Check each among the corrections in the history."
        )


def _unpriced(records: Sequence[Record]) -> Iterator[str]:
    """Yield a warning if some records may lack flags, because their effects can't be known."""
    if records:
        versions = name_a_few((f"v{record.version}" for record in records), _MOST_NAMED)
        yield (
            f"This report may lack flags for {versions} of {records[0].contract}. Their effect on "
            "payments and on the right to terminate rests on the readings of a retracted import, "
            "which the backup that this store came from left out. Ask its maker for this report."
        )
