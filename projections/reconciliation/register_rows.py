"""Pairs a register's rows with the stored events, and proposes what would make the store agree."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from ncess_domain.calendar import start_of
from ncess_domain.edits import likeness, occasions, twin_refusal
from ncess_domain.events.base import Event, EventRetracted, Import, Opening
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Amendment, Proposal, Source
from ncess_domain.history.records import VERSION_NAME, Amendments, History
from ncess_domain.history.view import Entry
from ncess_domain.openings import aggregate
from ncess_domain.repeats import RepeatFinder, as_event, changed_fields
from projections.reconciliation.pairing import distance, subject_of

_REMARKS = ("note", "evidence", "attachments")


class Mend(NamedTuple):
    """One correction, retraction or new event that brings the store into line with a register."""

    proposal: Proposal
    stored: Entry[Event] | None = None  # what it corrects or retracts
    fields: Sequence[str] = ()  # those that a correction changes
    beside: Sequence[Proposal] = ()  # other rows, which show that a new event isn't an edit of them

    @property
    def first_at(self) -> datetime:
        """Return the earliest as-at from which the difference shows."""
        times = [self.stored.at] if self.stored else []
        if self.proposal.type is not EventRetracted:
            times.append(start_of(as_event(self.proposal).at))
        return min(times)


def mends(
    history: History,
    rows: Sequence[Proposal | Amendment],
    kinds: Collection[type[Event]],
    file: str,
) -> list[Mend]:
    """Return the retractions, corrections and new events, in an order that can be appended.

    Only stored events of these kinds are taken to have been deleted from the register. An event
    that the register itself corrects or retracts, in a row of its own, is left to that row.
    """
    pairing = _RowPairing(history, rows, kinds, file)
    pairing.by_ref()
    pairing.by_earlier_version()
    pairing.by_likeness()
    return [*pairing.retractions(), *pairing.corrections(), *pairing.new_events()]


class _RowPairing:
    def __init__(
        self,
        history: History,
        rows: Sequence[Proposal | Amendment],
        kinds: Collection[type[Event]],
        file: str,
    ) -> None:
        self._history, self._kinds, self._file = history, kinds, file
        self._amendments = amendments = Amendments(history.records)
        self._repeats = RepeatFinder(amendments, {r.fingerprint: r for r in history.records})
        self._rows = [row for row in rows if isinstance(row, Proposal) and not row.target]
        self._fingerprints = [row.fingerprint() for row in self._rows]
        self._amended = {amendments.aliases.get(row.target or ""): row.source for row in rows}
        self._check_rows_are_distinct()
        self._equal = self._repeats.match([*zip(self._rows, self._fingerprints, strict=True)])
        self._paired = dict(self._equal)  # each row's stored event, by the row's position
        self._taken = {entry.name for entry in self._paired.values()}
        # The version makes each round's corrections new, even if they undo or redo an earlier one.
        self._reason = f"As in {file}, compared with v{history.version}"

    def by_ref(self) -> None:
        for position, row in self._unpaired():
            if issubclass(row.type, Opening):
                self._pair(position, self._history.records[0].name)
            elif "ref" in row.given:
                self._pair(position, self._amendments.aliases.get(str(row.given["ref"])))

    def by_earlier_version(self) -> None:
        """Pair rows that are as an event once was, or as another reading of their dates was."""
        for position, _ in self._unpaired():
            self._pair(position, self._repeats.name_of(self._fingerprints[position]))
        for position, row in self._unpaired():
            for reading in filter(None, (row.formerly, row.exchanged)):
                name = self._repeats.name_of(reading.fingerprint())
                if not name or name in self._taken or name in self._amendments.retracted:
                    continue
                if reading is row.exchanged and not row.order_stated:
                    raise Refusal(row.source.locate(likeness(name, False, False)))
                self._pair(position, name)

    def by_likeness(self) -> None:
        """Pair rows that share their dates with an event, or else overlap it: the nearest first."""
        side = aggregate(self._amendments.view())
        by_key: dict[Hashable, list[Entry[Event]]] = defaultdict(list)
        for entry in self._untaken():
            for key in (*occasions(entry.event), subject_of(side, entry)):
                by_key[key].append(entry)
        options = []
        for position, row in self._unpaired():
            event = as_event(row)
            new = Entry(start_of(event.at), 0, "", 0, event)
            sharing = {entry.name: entry for key in occasions(event) for entry in by_key[key]}
            alike = {entry.name: entry for entry in by_key[subject_of(side, new)]}
            for name, entry in (alike | sharing).items():
                if event.ref and (entry.event.ref or not VERSION_NAME.fullmatch(name)):
                    continue  # two refs say that there are two events
                gap = distance(side, entry, new)
                if name in sharing or gap is not None:
                    changes = len(changed_fields(event, entry.event))
                    nearness = timedelta.max if gap is None else gap
                    options.append((name not in sharing, nearness, changes, position, name))
        for *_, position, name in sorted(options):
            self._pair(position, name)

    def retractions(self) -> Iterator[Mend]:
        for entry in self._untaken():
            if entry.name not in self._amended:
                fields = {"target": entry.name, "reason": self._reason}
                yield Mend(Proposal(EventRetracted, fields, Source(self._file)), entry)

    def corrections(self) -> Iterator[Mend]:
        for position, entry in sorted(self._paired.items()):
            row = self._rows[position]
            if entry.name in self._amended:
                self._check_amended_once(position, entry.name)
            elif position not in self._equal or entry.name in self._amendments.retracted:
                fields = changed_fields(as_event(row), entry.event)
                if "ref" in row.given and row.given["ref"] not in self._amendments.aliases:
                    fields.append("ref")
                yield Mend(self._correction(row, entry), entry, fields)

    def new_events(self) -> Iterator[Mend]:
        unchanged: dict[Hashable, list[Proposal]] = defaultdict(list)
        for position, entry in self._equal.items():
            for key in (
                occasions(entry.event) if entry.name not in self._amendments.retracted else ()
            ):
                unchanged[key].append(self._rows[position])
        refs = (f"ROW-{number}" for number in count(1))
        used = {*self._amendments.aliases, *(row.given.get("ref") for row in self._rows)}
        for position, row in self._unpaired():
            given = dict(row.given)
            if self._repeats.name_of(self._fingerprints[position]):
                # Another row now stands for the event that this once was, so it needs a name.
                given["ref"] = next(ref for ref in refs if ref not in used)
            beside = [other for key in occasions(as_event(row)) for other in unchanged[key]]
            yield Mend(Proposal(row.type, given, row.source), beside=beside)

    def _correction(self, row: Proposal, entry: Entry[Event]) -> Proposal:
        """Return the row as a correction, with any remarks that only the store has."""
        unsaid = (name for name in _REMARKS if name not in row.given)
        remarks = {name: value for name in unsaid if (value := getattr(entry.event, name))}
        reason = (
            f"{row.given['reason']} ({self._reason})" if "reason" in row.given else self._reason
        )
        given = {"corrects": entry.name, **row.given, **remarks, "reason": reason}
        return Proposal(row.type, given, row.source)

    def _unpaired(self) -> list[tuple[int, Proposal]]:
        return [(at, row) for at, row in enumerate(self._rows) if at not in self._paired]

    def _untaken(self) -> Iterator[Entry[Event]]:
        """Yield the standing events of the register's types for which no row has been found."""
        for name, entry in self._amendments.latest.items():
            is_listed = type(entry.event) in self._kinds
            is_free = name not in self._taken and name not in self._amendments.retracted
            if is_listed and is_free and not isinstance(entry.event, Opening | Import):
                yield entry

    def _pair(self, position: int, name: str | None) -> None:
        entry = self._amendments.latest.get(name or "")
        if entry and entry.name not in self._taken and position not in self._paired:
            self._paired[position] = entry
            self._taken.add(entry.name)

    def _check_rows_are_distinct(self) -> None:
        faults: list[Fault] = []
        first_with: dict[tuple[str, object], Proposal] = {}
        for row, fingerprint in zip(self._rows, self._fingerprints, strict=True):
            twin = first_with.setdefault(("facts", fingerprint), row)
            namesake = first_with.setdefault(("ref", row.given.get("ref", fingerprint)), row)
            if twin is not row:
                faults += map(row.source.locate, twin_refusal(twin.source).faults)
            elif namesake is not row:
                problem = f"The event on line {namesake.source.line} has this ref too."
                faults.append(row.source.locate(Fault(problem, "Give each its own.", field="ref")))
        if faults:
            raise Refusal(*faults)

    def _check_amended_once(self, position: int, name: str) -> None:
        if position not in self._equal and not self._repeats.name_of(self._fingerprints[position]):
            problem = (
                f"This row has been edited, and line {self._amended[name].line} corrects or "
                f"retracts its event, {name}, as well."
            )
            remedy = "Undo the edit, or delete that line."
            raise Refusal(self._rows[position].source.locate(Fault(problem, remedy)))
