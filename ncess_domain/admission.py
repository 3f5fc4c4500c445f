"""One append: skipping repeats, resolving corrections, and asking the aggregate to accept it."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from itertools import islice

from ncess_domain import limits
from ncess_domain.aggregate import Violation
from ncess_domain.calendar import NEVER, start_of
from ncess_domain.designation import excess_points
from ncess_domain.edits import (
    could_be_chance,
    edit_refusal,
    edit_warning,
    edited_row_refusal,
    how_to_reconcile,
    kept_fields,
    lacking_warning,
    likeness,
    made_whole,
    newly_named_refusal,
    occasions,
    twin_refusal,
    would_miscount,
)
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event, EventRetracted, Import, Opening
from ncess_domain.faults import Fault, Refusal, are_too_many, suggest
from ncess_domain.history.proposal import Amendment, Proposal, Source
from ncess_domain.history.records import VERSION_NAME, Amendments, History, Record
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry, View
from ncess_domain.openings import AGGREGATES, aggregate
from ncess_domain.repeats import RepeatFinder, Row, changed_fields

_SUGGESTION_POOL = 2_000  # comparing with more names than this would make a refusal slow
_FAULTS_WITH_SUGGESTIONS = 20  # and so would doing it for every fault of a long file


def _refusal(problem: str, remedy: str, field: str | None = None) -> Refusal:
    return Refusal(Fault(problem, remedy, field=field))


class Admission:
    """One append to one history. Give it each file's proposals, then `check` the whole."""

    def __init__(self, history: History, now: datetime, actor: str | None) -> None:
        self.history = history
        self.admitted: list[Record] = []
        self.skipped = 0
        self.warnings: list[Fault] = []
        self.faults: list[Fault] = []
        self._now, self._actor = now, actor
        self._doubts: set[Fault] = set()  # those among the faults, since many rows may share one
        self._amendments = Amendments(history.records)
        self._held = {record.fingerprint: record for record in history.records}
        self._sources: dict[str, Source] = {}  # for each name that this append touches
        self._refused: set[str] = set()
        self._in_file: set[str] = set()  # the fingerprints of the file being considered
        self._repeats = RepeatFinder(self._amendments, self._held)
        self._named_in_file: set[str] = set()  # the events that its rows repeat or amend
        self._named_in_files: set[str] = set()
        self._types_in_files: dict[type[Event], str | None] = {}  # each with a file that lists it
        self._exchanges = 0  # how many of its rows are held with day and month exchanged
        self._terms: dict[int, Entry[Event]] = {}  # the opening that each new version came under
        self._dated_retractions: list[Entry[Event]] = []  # which no view shows

    @property
    def result(self) -> History:
        return History(self.history.id, (*self.history.records, *self.admitted))

    def consider(
        self, proposals: Iterable[Proposal | Amendment], unread: Collection[str] = ()
    ) -> None:
        """Admit, skip or refuse each proposal of one file.

        A fault that merely follows from a refused event, or from one of the refs that were
        `unread`, is left out.
        """
        self._refused.update(unread)
        listed = [(p, p.fingerprint() if isinstance(p, Proposal) else "") for p in proposals]
        self._in_file = {fingerprint for _, fingerprint in listed}
        new = (p for p, each in listed if isinstance(p, Proposal) and each not in self._held)
        self._exchanges = sum(self._held_as(each.exchanged) is not None for each in new)
        repeats = self._repeats.match(listed)
        self._note_names(listed, repeats.values())
        seen: dict[str, Source] = {}
        for position, (proposal, fingerprint) in enumerate(listed):
            if self.faults and not self._amendments.latest:
                return  # the opening event was refused
            if are_too_many(self.faults):
                return
            if proposal.target in self._refused:
                continue
            try:
                if isinstance(proposal, Amendment):
                    proposal, fingerprint = self._made_whole(proposal)
                self.warnings += proposal.warnings
                if fingerprint in seen:
                    raise twin_refusal(seen[fingerprint])
                seen[fingerprint] = proposal.source
                if repeated := self._repeated(proposal, fingerprint, repeats.get(position)):
                    self._skip(proposal, repeated)
                    continue
                self.faults += (doubt for doubt in proposal.doubts if doubt not in self._doubts)
                self._doubts.update(proposal.doubts)
                if not self._mend(proposal, fingerprint):
                    self._admit(proposal, fingerprint)
            except Refusal as refusal:
                self.faults += (f if f.line else proposal.source.locate(f) for f in refusal.faults)
                if isinstance(proposal, Proposal):
                    self._refused.add(str(proposal.given.get("ref")))

    def note_left_out(self, kind: type[Event], source: Source) -> None:
        """Note that a layout left out a row of this type, whose event may be stored already."""
        self._types_in_files.setdefault(kind, source.file)

    def check(self) -> None:
        """Ask the aggregate as it would then be, and add a fault for each new violation."""
        self.warnings = [*dict.fromkeys([*self.warnings, *self._lacking()])]
        if not self.admitted or are_too_many(self.faults):
            return
        if self.history.version + len(self.admitted) > limits.EVENTS_IN_A_HISTORY:
            most = limits.EVENTS_IN_A_HISTORY
            problem = f"{self.history.id} would hold more than the limit of {most:,} events."
            self.faults.append(Fault(problem, "Check that these events aren't stored already."))
            return
        view = self._amendments.view()
        if misdated := self._misdated(view):
            # The other checks would only report what follows from the wrong date.
            self.faults += misdated
            return
        if excess := self._excess_points(view):
            self.faults.append(self._blame(excess))
            return
        found = _violations(view)
        if found and self.history.records:
            # A history that an earlier release accepted stays open to further events.
            old = {(each.entry.version, each.fault) for each in _violations(self.history.view())}
            found = [each for each in found if (each.entry.version, each.fault) not in old]
        self.faults += self._blamed(
            each for each in found if self._refused.isdisjoint(each.involves)
        )

    def _excess_points(self, view: View) -> Violation | None:
        """Find where this append takes the number of connection points past a limit.

        This isn't an invariant, because a stored history may have more, and has to stay sound.
        """
        may_add_points = Opening | ConnectionPointsChanged | EventRetracted
        events = (record.event for record in self.admitted)
        if not any(isinstance(event, may_add_points) or event.corrects for event in events):
            return None

        def stored_points() -> Steps[frozenset[str]] | None:
            return aggregate(self.history.view()).points if self.history.records else None

        return excess_points(aggregate(view).points, stored_points)

    def _blamed(self, violations: Iterable[Violation]) -> list[Fault]:
        """Return the violations' faults, up to one more than a refusal lists."""
        return [self._blame(each) for each in islice(violations, limits.FAULTS_LISTED + 1)]

    def _note_names(self, rows: Sequence[Row], repeats: Iterable[Entry[Event]]) -> None:
        """Note the stored events for which the file has a row, a correction or a retraction."""
        aliases = self._amendments.aliases
        names = {entry.name for entry in repeats}
        for row, fingerprint in rows if aliases else ():
            ref = row.given.get("ref") if isinstance(row, Proposal) else None
            names.add(aliases.get(str(row.target or ref or ""), ""))
            names.add(self._repeats.name_of(fingerprint) or "")
        self._named_in_file = names
        self._named_in_files |= names

    def _repeated(
        self, proposal: Proposal, fingerprint: str, equal: Entry[Event] | None
    ) -> Record | None:
        """Return the record that this repeats: the latest version that it equals, or its copy."""
        if issubclass(proposal.type, Import):
            return None
        if equal and self._amendments.latest[equal.name] is equal:
            is_in_force = equal.name not in self._amendments.retracted
            if proposal.source.is_in_a_file or (is_in_force and equal.event.corrects):
                return self._record(equal)
        return self._held.get(fingerprint)

    def _lacking(self) -> Iterator[Fault]:
        """Yield a warning for each type of which the files repeat some events, and lack others."""
        lacking: dict[type[Event], list[str]] = {kind: [] for kind in self._types_in_files}
        for name, entry in self._amendments.latest.items() if lacking else ():
            is_accounted_for = name in self._named_in_files or name in self._amendments.retracted
            is_stored = entry.version <= self.history.version
            if type(entry.event) in lacking and is_stored and not is_accounted_for:
                lacking[type(entry.event)].append(name)
        for kind, names in lacking.items():
            if names:
                yield lacking_warning(self.history.id, kind, names, self._types_in_files[kind])

    def _misdated(self, view: View) -> list[Fault]:
        """Return the faults in the new events' dates. Stored events are never asked again."""
        new = [entry for entry in view.entries if entry.version > self.history.version]
        result = aggregate(view)
        today = result.form.market.local(self._now).date()
        violations = result.date_violations([*new, *self._dated_retractions], today)
        return self._blamed(violations)

    def _made_whole(self, amendment: Amendment) -> tuple[Proposal, str]:
        """As a correction. Its fingerprint is of the changes, so that it can be repeated."""
        target = self._named(amendment.target, "amends")
        old, opening = target.event, next(iter(self._amendments.latest.values())).event
        changes = amendment.changes(type(old), AGGREGATES[type(opening)].market_of(vars(opening)))
        fingerprint = changes.fingerprint_amending(target.name, amendment.clears)
        if held := self._held.get(fingerprint):
            return changes._replace(given=kept_fields(held.event)), fingerprint
        return made_whole(amendment, changes, target), fingerprint

    def _held_as(self, former: Proposal | None) -> Record | None:
        """What an earlier append stored as this, unless a row of the file still stands for it."""
        held = self._held.get(former.fingerprint()) if former else None
        if not held or held.version > self.history.version or held.fingerprint in self._in_file:
            return None
        latest = self._amendments.latest.get(self._amendments.aliases[f"v{held.version}"])
        return None if latest and self._record(latest).fingerprint in self._in_file else held

    def _mend(self, proposal: Proposal, fingerprint: str) -> bool:
        """If this row is held as it was once read, correct that event, and not add another."""
        former = next(filter(self._held_as, (proposal.formerly, proposal.exchanged)), None)
        if not former:
            return False
        held = self._held[former.fingerprint()]
        name = self._amendments.aliases[f"v{held.version}"]
        latest = self._amendments.latest.get(name)
        stands = (
            latest and latest.version == held.version and name not in self._amendments.retracted
        )
        changed = [f for f, v in proposal.given.items() if former.given.get(f) != v]
        if former is proposal.exchanged:
            chance = self._exchanges == 1 and could_be_chance(proposal, changed)
            fault = likeness(name, proposal.order_stated, chance)
            is_gone = name in self._amendments.retracted or (chance and not stands)
            if is_gone and not proposal.order_stated:
                return False
            if stands and (chance or not proposal.order_stated):
                raise Refusal(fault)
        if not stands:
            self._named_in_files.add(name)
            self._skip(proposal, held)
            return True
        why = f"Read again from its file, which changes {', '.join(changed)}"
        given = {"reason": why, **proposal.given, "corrects": name}
        self._admit(proposal._replace(given=given), fingerprint)
        problem = f"It is held as {name}, but was read differently then ({', '.join(changed)})."
        self.warnings.append(proposal.source.locate(Fault(problem, "This append corrects it.")))
        return True

    def _record(self, entry: Entry[Event]) -> Record:
        later = entry.version - self.history.version
        return self.admitted[later - 1] if later > 0 else self.history.records[entry.version - 1]

    @cached_property
    def _occasions(self) -> dict[Hashable, list[str]]:
        found: dict[Hashable, list[str]] = {}
        for name, entry in self._amendments.latest.items():
            for key in occasions(entry.event) if entry.place <= self.history.version else ():
                found.setdefault(key, []).append(name)
        return found

    def _check_edited(self, record: Record, source: Source) -> None:
        """Refuse an event, or warn of it, if it may be an edit of one that its file lacks."""
        event, contract = record.event, self.history.id
        for name in (n for key in occasions(event) for n in self._occasions.get(key, ())):
            stored = self._amendments.latest[name]
            if name in self._amendments.retracted or name in self._named_in_file:
                continue
            if not event.ref and source.is_in_a_file:
                raise edited_row_refusal(contract, name)
            if not event.ref and would_miscount(event, stored.event):
                raise edit_refusal(name)
            if event.ref and (stored.event.ref or not VERSION_NAME.fullmatch(name)):
                continue  # two refs say that there are two events
            if source.is_in_a_file and not changed_fields(event, stored.event):
                raise newly_named_refusal(contract, name)
            self.warnings.append(source.locate(edit_warning(record, name)))
            return

    def _skip(self, proposal: Proposal, stored: Record) -> None:
        """Count a repeat, and warn if the store no longer has it as the file does."""
        self.skipped += 1
        retraction = stored.event.target if isinstance(stored.event, EventRetracted) else None
        name = self._amendments.aliases[retraction or f"v{stored.version}"]
        latest, retracted = self._amendments.latest[name], name in self._amendments.retracted
        is_a_row = proposal.source.is_in_a_file and not proposal.target
        if is_a_row and stored.version <= self.history.version:
            self._types_in_files.setdefault(proposal.type, proposal.source.file)
        to_reconcile = how_to_reconcile(self.history.id)
        if not retracted and latest.version == stored.version:
            for doubt in proposal.doubts:
                problem = f"Skipped, but already stored and counting. {doubt.problem}"
                remedy = f"{doubt.remedy} Then, to change what is stored, {to_reconcile}."
                self.warnings.append(replace(doubt, problem=problem, remedy=remedy))
        how = f"add `corrects: {name}` and a new `reason`"
        if stored.event.corrects and stored.event.reason:
            how = f"give a new `reason`, with `corrects: {name}` or `amends`"
        remedy = f"To make it count, {how}."
        if is_a_row and (retracted or latest.version != stored.version):
            remedy += f" Or {to_reconcile}."
        remarks = proposal.given.get("note"), proposal.given.get("evidence", ())
        # A correction may have remarks of its own, which a row that was mended to match won't.
        lacks_only_remarks = remarks == (None, ()) and stored.fingerprint not in self._in_file
        if retraction and not retracted:
            change = f"{name} has since been reinstated"
            remedy = "To retract it again, give a new `reason`."
        elif retraction:
            return
        elif retracted:
            change = "it has since been retracted"
        elif latest.version != stored.version:
            change = f"it has since been corrected, by v{latest.version}"
        elif remarks != (stored.event.note, stored.event.evidence) and not lacks_only_remarks:
            change = "with another note or evidence"
            remedy = f"The event counts all the same. To store the change, {how}."
        elif proposal.given.get("attachments") not in (None, stored.event.attachments):
            change = "without these attachments"
        else:
            return
        problem = f"Skipped: it is already held as {stored.name}, but {change}."
        self.warnings.append(proposal.source.locate(Fault(problem, remedy)))

    def _admit(self, proposal: Proposal, fingerprint: str) -> None:
        target = self._target(proposal)
        self._check_ref(proposal, target)
        self._check_opening(proposal, target)
        _check_inherited_time(proposal, target)
        defaults = {"actor": self._actor, **({"at": target.event.at} if target else {})}
        event = proposal.type.model_validate({**defaults, **proposal.given})
        if faults := [*event.faults()]:
            raise Refusal(*faults)
        if isinstance(event, Opening):
            event = AGGREGATES[type(event)].accept_opening(event)
            if target:
                self._check_same_market(target, event)
        if target and not event.reason:
            warning = Fault(f"It amends {target.name} without a reason.", "Auditors will want one.")
            self.warnings.append(proposal.source.locate(warning))
        if target:
            self._check_taken_back(target)
        version = self.history.version + len(self.admitted) + 1
        record = Record(self.history.id, version, self._now, event, fingerprint)
        if not target:
            self._check_edited(record, proposal.source)
        elif isinstance(event, EventRetracted) and event.at != target.event.at:
            dated = Entry(start_of(event.at), version, target.name, version, event)
            self._dated_retractions.append(dated)
        self.admitted.append(record)
        self._amendments.apply(version, event)
        self._repeats.note(self._amendments.latest[target.name if target else record.name])
        self._terms[version] = next(iter(self._amendments.latest.values()))
        self._held[fingerprint] = record
        self._sources[target.name if target else record.name] = proposal.source

    def _target(self, proposal: Proposal) -> Entry[Event] | None:
        """The event that a correction or a retraction amends."""
        retracting = proposal.type is EventRetracted
        if retracting and "corrects" in proposal.given:
            raise _refusal("A retraction corrects nothing.", "Leave this out.", "corrects")
        field = "target" if retracting else "corrects"
        if (given := proposal.given.get(field)) is None:
            return None
        return self._named(str(given), field)

    def _named(self, given: str, field: str) -> Entry[Event]:
        retracting = field == "target"
        latest, name = self._amendments.latest, self._amendments.aliases.get(given)
        if name is None:
            is_quick = (
                len(latest) <= _SUGGESTION_POOL and len(self.faults) < _FAULTS_WITH_SUGGESTIONS
            )
            names = latest if is_quick else ()
            remedy = suggest(given, names, f"`ncess log {self.history.id}` lists the names.")
            raise _refusal(f"No earlier event is named {given}.", remedy, field)
        if name not in latest:
            remedy = "To reinstate the retracted event, correct that one."
            raise _refusal(f"{given} is a retraction.", remedy, field)
        if retracting and name in self._amendments.retracted:
            raise _refusal(f"{name} is already retracted.", "Leave this event out.", field)
        if not retracting and isinstance(latest[name].event, Import):
            remedy = "Import the right readings, or retract it."
            raise _refusal(f"{name} is an import, which can't be corrected.", remedy, field)
        return latest[name]

    def _check_ref(self, proposal: Proposal, target: Entry[Event] | None) -> None:
        given = proposal.given
        if (ref := given.get("ref")) is None:
            return
        if VERSION_NAME.fullmatch(str(ref)):
            raise _refusal(f"{ref} looks like a version.", "Choose another ref.", "ref")
        holder = self._amendments.aliases.get(str(ref))
        if holder and not (target and "corrects" in given and holder == target.name):
            remedy = f"To replace it, add `corrects: {ref}` and a `reason`; or choose another ref."
            if proposal.source.is_in_a_file and holder not in self._sources:
                remedy = f"If the row was edited, {how_to_reconcile(self.history.id)}. {remedy}"
            raise _refusal(f"{ref} already names an event with other content.", remedy, "ref")

    def _check_opening(self, proposal: Proposal, target: Entry[Event] | None) -> None:
        kind = proposal.type
        first = next(iter(self._amendments.latest.values()), None)
        if first is None:
            return
        if target is first and kind is not type(first.event):
            remedy = f"Only another {type(first.event).__name__} can correct it."
            raise _refusal(f"{first.name} is the opening event, and has to stay.", remedy)
        if target is not first and issubclass(kind, Opening):
            remedy = f"To mend its terms, add `corrects: {first.name}` and a `reason`."
            if proposal.source.is_in_a_file and self.history.records:
                remedy += f" Or {how_to_reconcile(self.history.id)}."
            raise _refusal(f"{self.history.id} is already open, on other terms.", remedy, "type")

    def _check_same_market(self, old: Entry[Event], new: Opening) -> None:
        market_of = AGGREGATES[type(new)].market_of
        if len(self._amendments.latest) > 1 and market_of(vars(old.event)) != market_of(vars(new)):
            problem = "That form is in another market, whose time the other events weren't read in."
            raise _refusal(problem, "Open it under a new contract name.", "form")

    def _check_taken_back(self, target: Entry[Event]) -> None:
        """`check` won't see an event that its own append amends, but `--known-at` can."""
        opening = self._terms.pop(target.version, target)
        if opening is not target:
            alone = _violations(View([opening, target], NEVER, {}))
            source = self._sources[target.name]
            self.faults += [source.locate(each.fault) for each in alone if not each.involves]

    def _blame(self, violation: Violation) -> Fault:
        """The fault, placed at the new event that is most to blame."""
        entry, fault, involves = violation
        if entry.name in self._sources:
            return self._sources[entry.name].locate(fault)
        source = self._sources[self._culprit(involves)]
        problem = f"It would break {entry.name} ({type(entry.event).__name__}): {fault.problem}"
        remedy = f"Check this event, or correct or retract {entry.name} in the same append."
        return source.locate(replace(fault, problem=problem, remedy=remedy, field=None))

    def _culprit(self, involved: Sequence[str]) -> str:
        """The last new event involved; else one that amends a held event; else the first."""
        if culprits := [name for name in involved if name in self._sources]:
            return culprits[-1]
        latest, held = self._amendments.latest, self.history.version
        amended = (name for name in self._sources if latest[name].place <= held)
        return next(amended, next(iter(self._sources)))


def _violations(view: View) -> list[Violation]:
    foreign = [*aggregate(view).foreign_events()]
    names = {violation.entry.name for violation in foreign}
    rest = view.narrowed(lambda entry: entry.name not in names, view.as_at) if names else view
    others: Iterator[Violation] = aggregate(rest).violations()
    return foreign + [each for each in others if names.isdisjoint(each.involves)]


def _check_inherited_time(proposal: Proposal, target: Entry[Event] | None) -> None:
    if "at" in proposal.given or target is None:
        return
    needs_time = proposal.type.model_fields["at"].annotation is datetime
    if needs_time and not isinstance(target.event.at, datetime):
        problem = f"It needs a time of day, and {target.name} has only a date."
        raise _refusal(problem, "Give at, with its time.", "at")
