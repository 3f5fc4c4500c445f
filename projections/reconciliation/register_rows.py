"""Pairing a register's rows with the stored events, and proposing what would make the store agree.

A register is a team's own spreadsheet of events, and `ncess reconcile` calls this once its rows are
parsed into Proposals (events not yet stored). Rows are paired with events on the surest evidence
first: equal facts, then the ref (a name that a user gave), then an earlier version, and last mere
likeness. An edited row then becomes a correction, a row with no event a new event, and an event
with no row a retraction.

An Entry is the latest version of a stored event. A fingerprint is a hash of a row's facts, and is
stored with its event. An occasion is a key, such as type and dates, that an edit seldom changes. An
event's name is its ref, or else its first version, such as v12. A row's `given` holds the fields
that the user filled in, and its `target` names any event that it corrects or retracts. An
Amendment is a row that corrects an event by giving only the changed fields.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from ncess_domain.admission.advice import Advice, DateOrderClash
from ncess_domain.admission.edits import has_ref, occasions
from ncess_domain.admission.exchanged_dates import date_order_fault
from ncess_domain.admission.repeats import (
    RepeatFinder,
    Row,
    as_event,
    changed_fields,
    duplicate_row_fault,
)
from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event, EventRetracted, Import, Opening
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Amendment, Proposal, Source
from ncess_domain.history.records import History, LatestVersions
from ncess_domain.history.view import Entry
from ncess_domain.openings import build_aggregate
from projections.reconciliation.pairing import distance, subject_of

# A register seldom has columns for these, so a correction keeps the stored event's.
_REMARK_FIELDS = ("note", "evidence", "attachments")


class Mend(NamedTuple):
    """A Mend is one correction, retraction or new event that makes the store match a register."""

    proposal: Proposal
    stored: Entry[Event] | None = None  # the event that it corrects or retracts
    fields: Sequence[str] = ()  # the fields that a correction changes
    # Unchanged rows that resemble this new event. They must be appended along with it, or the
    # append would refuse the new event as an edited copy of one of them.
    lookalike_rows: Sequence[Proposal] = ()

    @property
    def first_at(self) -> datetime:
        """Return when the difference begins: the earlier of the stored and the proposed dates."""
        times = []
        if self.stored:
            times.append(self.stored.at)
        if self.proposal.type is not EventRetracted:
            times.append(start_of(as_event(self.proposal).at))
        return min(times)


def find_mends(
    history: History,
    rows: Sequence[Proposal | Amendment],
    listed_types: Collection[type[Event]],
    file: str,
    advice: Advice,
) -> list[Mend]:
    """Return the retractions, corrections and new events, in an order that can be appended.

    Only stored events of the `listed_types` can have been deleted from the register. An event that
    the register itself corrects or retracts, in a row of its own, is left to that row. `advice`
    supplies the wording of the remedy in a refusal.
    """
    pairing = _RowPairing(history, rows, listed_types, file)
    pairing.pair_by_ref()
    pairing.pair_by_earlier_version()
    pairing.pair_by_other_date_order(advice)
    pairing.pair_by_likeness()
    return [*pairing.retractions(), *pairing.corrections(), *pairing.new_events()]


class _Candidate(NamedTuple):
    """A _Candidate is a row, and an event that it may be an edit of. The likeliest sorts first."""

    shares_no_occasion: bool
    time_apart: timedelta
    changed_field_count: int
    row_position: int
    event_name: str


class _RowPairing:
    """A _RowPairing gives each row at most one event, and each event at most one row."""

    def __init__(
        self,
        history: History,
        rows: Sequence[Proposal | Amendment],
        listed_types: Collection[type[Event]],
        file: str,
    ) -> None:
        """Pair the rows that equal their events, and refuse rows that duplicate each other."""
        self._history = history
        self._listed_types = listed_types
        self._file = file
        # Naming the history's version makes each run's corrections differ from an earlier run's.
        # Otherwise one that redid an earlier correction would be skipped as a duplicate.
        self._reason = f"As in {file}, compared with v{history.version}"
        # Its `latest` has each event by name, `aliases` maps any ref or version to that name, and
        # `retracted` has the names of the events that no longer count.
        self._versions = LatestVersions(history.records)
        records_by_fingerprint = {record.fingerprint: record for record in history.records}
        # This finds the stored event, if any, that a row merely repeats.
        self._repeats = RepeatFinder(self._versions, records_by_fingerprint)

        # The register's own corrections and retractions aren't paired. This maps the name of each
        # event that they target to the row's `Source`, which is its file and line.
        self._amending_sources = {
            self._versions.aliases.get(row.target): row.source for row in rows if row.target
        }
        self._rows = [row for row in rows if isinstance(row, Proposal) and not row.target]
        self._fingerprints = [row.fingerprint() for row in self._rows]
        self._check_rows_are_distinct()

        # `_equal_entries` and `_paired_entries` both map a row's position to its event.
        fingerprinted_rows = list(map(Row, self._rows, self._fingerprints))
        self._equal_entries = self._repeats.match(fingerprinted_rows)  # the unchanged rows
        self._paired_entries = dict(self._equal_entries)
        self._paired_names = {entry.name for entry in self._paired_entries.values()}

    def pair_by_ref(self) -> None:
        """Pair each row with the event that has its ref.

        A row that gives the contract's terms (an `Opening`) is paired with the first event.
        """
        for position, row in self._unpaired_rows():
            if issubclass(row.type, Opening):
                self._pair(position, self._history.records[0].name)
            elif "ref" in row.given:
                self._pair(position, self._versions.aliases.get(str(row.given["ref"])))

    def pair_by_earlier_version(self) -> None:
        """Pair each row that matches an old version of an event, since corrected or retracted.

        Suppose that a row was stored with 5 MW, and the event was later corrected to 4 MW in the
        store alone. The row still says 5 MW, so its fingerprint finds the event's first version.
        The register is taken to be right, and `corrections` will propose going back to 5 MW.
        """
        for position, _ in self._unpaired_rows():
            self._pair(position, self._event_stored_from(position))

    def pair_by_other_date_order(self, advice: Advice) -> None:
        """Pair each row that was once appended with its day and month read the other way round.

        A row dated 04/03/2025 may have been stored as 3 April, and now be read as 4 March.
        `row.exchanged` is the row under the other reading, so its fingerprint finds the 3 April
        event. If the user has said which order the register uses, the two are paired, so that the
        date gets corrected. Otherwise either reading could be the mistake, and the register is
        refused.
        """
        for position, row in self._unpaired_rows():
            if row.exchanged is None:  # its dates can be read only one way
                continue
            name = self._repeats.name_of(row.exchanged.fingerprint())
            if not name or name in self._paired_names or name in self._versions.retracted:
                continue
            if not row.order_stated:
                fault = date_order_fault(DateOrderClash(name), advice)
                raise Refusal(row.source.locate(fault))  # `locate` adds the row's file and line
            self._pair(position, name)

    def pair_by_likeness(self) -> None:
        """Pair the remaining rows with events that they resemble, taking the likeliest first."""
        for candidate in sorted(self._candidates()):
            self._pair(candidate.row_position, candidate.event_name)

    def _candidates(self) -> Iterator[_Candidate]:
        """Yield each unpaired row with each unpaired event that it could be an edit of.

        There are two ways to qualify. The first is to share an occasion: an outage whose `until`
        was edited still has the same `at` and `from`. The second, which is looser, is to have the
        same subject (the type of event, and what it is about) and pass the test in `distance`. By
        that test, two periods must overlap. Other events must be within a week of each other,
        unless they are about one particular thing, such as an invoice.
        """
        contract = build_aggregate(self._versions.view())
        by_occasion: dict[Hashable, dict[str, Entry[Event]]] = defaultdict(dict)
        by_subject: dict[Hashable, dict[str, Entry[Event]]] = defaultdict(dict)
        for entry in self._unpaired_entries():
            by_subject[subject_of(contract, entry)][entry.name] = entry
            for occasion in occasions(entry.event):
                by_occasion[occasion][entry.name] = entry

        for position, row in self._unpaired_rows():
            event = as_event(row)
            # The helpers take an Entry. The row isn't stored, so it gets a dummy place in the
            # order of events, name and version.
            row_entry = Entry(start_of(event.at), place=0, name="", version=0, event=event)
            same_subject = by_subject[subject_of(contract, row_entry)]
            same_occasion: dict[str, Entry[Event]] = {}
            for occasion in occasions(event):
                same_occasion |= by_occasion[occasion]
            for name, entry in (same_subject | same_occasion).items():
                if event.ref and has_ref(entry):
                    continue  # each has a ref and they weren't paired by it, so they are distinct
                gap = distance(contract, entry, row_entry)  # None if they fail that test
                if name in same_occasion or gap is not None:
                    yield _Candidate(
                        shares_no_occasion=name not in same_occasion,
                        time_apart=timedelta.max if gap is None else gap,
                        changed_field_count=len(changed_fields(event, entry.event)),
                        row_position=position,
                        event_name=name,
                    )

    def retractions(self) -> Iterator[Mend]:
        """Yield a retraction of each stored event whose row has been deleted."""
        for entry in self._unpaired_entries():
            if entry.name not in self._amending_sources:
                fields = {"target": entry.name, "reason": self._reason}
                yield Mend(Proposal(EventRetracted, fields, Source(self._file)), entry)

    def corrections(self) -> Iterator[Mend]:
        """Yield a correction of each event that differs from its row, or that was retracted.

        Correcting a retracted event restores it. Nothing is yielded for an event that another row
        of the register corrects or retracts.
        """
        for position, entry in sorted(self._paired_entries.items()):
            row = self._rows[position]
            if entry.name in self._amending_sources:
                self._check_not_also_edited(position, entry.name)
            elif position not in self._equal_entries or entry.name in self._versions.retracted:
                fields = changed_fields(as_event(row, entry.event), entry.event)
                if "ref" in row.given and row.given["ref"] not in self._versions.aliases:
                    fields.append("ref")  # the row gives the event a name that it didn't have
                yield Mend(self._as_correction(row, entry), entry, fields)

    def new_events(self) -> Iterator[Mend]:
        """Yield a new event for each row that has no stored one.

        Each comes with the unchanged rows that share an occasion with it, such as another outage
        with the same `at` and `from`. An append takes a new event for an edit of a similar stored
        one, unless the file also has a row for the stored one. Passing those rows along shows that
        both events happened.
        """
        unchanged_rows: dict[Hashable, list[Proposal]] = defaultdict(list)  # by occasion
        for position, entry in self._equal_entries.items():
            if entry.name not in self._versions.retracted:
                for occasion in occasions(entry.event):
                    unchanged_rows[occasion].append(self._rows[position])

        unused_refs = self._unused_refs()
        for position, row in self._unpaired_rows():
            fields = dict(row.given)
            if self._event_stored_from(position):
                # This row equals an old version of an event, but another row has been paired with
                # that event. An append would recognise this row's fingerprint and skip it. A ref
                # such as ROW-1 changes the fingerprint, so that the row is stored as a new event.
                fields["ref"] = next(unused_refs)
            lookalike_rows = []
            for occasion in occasions(as_event(row)):
                lookalike_rows += unchanged_rows[occasion]
            yield Mend(Proposal(row.type, fields, row.source), lookalike_rows=lookalike_rows)

    def _unused_refs(self) -> Iterator[str]:
        """Yield ROW-1, ROW-2 and so on, without any that the store or the register has."""
        used_refs = {*self._versions.aliases, *(row.given.get("ref") for row in self._rows)}
        for number in count(1):
            ref = f"ROW-{number}"
            if ref not in used_refs:
                yield ref

    def _as_correction(self, row: Proposal, entry: Entry[Event]) -> Proposal:
        """Return the row as a correction of its event, with any remarks that only the store has."""
        fields = {"corrects": entry.name, **row.given}
        for field in _REMARK_FIELDS:
            remark = getattr(entry.event, field)
            if remark and field not in row.given:
                fields[field] = remark
        if "reason" in row.given:
            fields["reason"] = f"{row.given['reason']} ({self._reason})"
        else:
            fields["reason"] = self._reason
        return Proposal(row.type, fields, row.source)

    def _event_stored_from(self, position: int) -> str | None:
        """Return the name of the event that was once exactly as this row is, if there is one."""
        return self._repeats.name_of(self._fingerprints[position])

    def _unpaired_rows(self) -> list[tuple[int, Proposal]]:
        """List the position and the proposal of each row that has no event yet."""
        rows = enumerate(self._rows)
        return [(position, row) for position, row in rows if position not in self._paired_entries]

    def _unpaired_entries(self) -> Iterator[Entry[Event]]:
        """Yield the unretracted events that have no row, though the register lists their type.

        The terms and the imports of meter readings are never among them.
        """
        for name, entry in self._versions.latest.items():
            if name in self._paired_names or name in self._versions.retracted:
                continue
            is_listed = type(entry.event) in self._listed_types
            if is_listed and not isinstance(entry.event, Opening | Import):
                yield entry

    def _pair(self, position: int, name: str | None) -> None:
        """Pair a row with the named event, unless there is none or either is paired already."""
        if name is None or name in self._paired_names or position in self._paired_entries:
            return
        if entry := self._versions.latest.get(name):
            self._paired_entries[position] = entry
            self._paired_names.add(name)

    def _check_rows_are_distinct(self) -> None:
        """Refuse any row that has the same facts, or the same ref, as an earlier row."""
        faults = []
        first_with_facts: dict[str, Proposal] = {}
        first_with_ref: dict[object, Proposal] = {}
        for row, fingerprint in zip(self._rows, self._fingerprints, strict=True):
            same_facts = first_with_facts.setdefault(fingerprint, row)
            same_ref = first_with_ref.setdefault(row.given.get("ref"), row)
            if same_facts is not row:
                faults.append(row.source.locate(duplicate_row_fault(same_facts.source)))
            elif "ref" in row.given and same_ref is not row:
                problem = f"The event on line {same_ref.source.line} has this ref too."
                faults.append(row.source.locate(Fault(problem, "Give each its own.", field="ref")))
        if faults:
            raise Refusal(*faults)

    def _check_not_also_edited(self, position: int, name: str) -> None:
        """Refuse an edited row whose event is also corrected or retracted by another row.

        If a row is edited from 5 MW to 4 MW, and a later row corrects the same event to 3 MW, the
        register asks for two different changes. If the first row still says 5 MW, there is no
        conflict.
        """
        # The row is unedited if it equals the event's latest version, or any earlier version.
        if position in self._equal_entries or self._event_stored_from(position):
            return
        problem = (
            f"This row has been edited, and line {self._amending_sources[name].line} corrects or "
            f"retracts its event, {name}, as well."
        )
        remedy = "Undo the edit, or delete that line."
        raise Refusal(self._rows[position].source.locate(Fault(problem, remedy)))
