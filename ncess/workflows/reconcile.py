"""Lists how the other party's record of a contract differs from ours, and prices each difference.

A record is one party's history of events. The module `other_record` makes a `Reconciliation`, and
`own_register` subclasses it. There are two sorts of difference. A `Pair` matches one of our events
with one of theirs, and either may be missing. A `Mismatch` is a set of connection points (metered
sites) and days on which the meter readings differ. An import is an event that brought readings in.

A difference is priced by replaying our contract with just that difference "their way", and seeing
how far the payments move, and whether a right to terminate (a "ground") moves. Differences that
depend on one another are priced together, as a group. A replay works out a contract's figures from
its events. A facility (a plant whose capacity is tested) has a history too, but no payments, so its
differences are listed but not priced.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import count
from typing import Literal, NamedTuple

from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import stored_value_text
from ncess.render.content import Display, Lines, Row
from ncess.reports.differing_readings import SERIES, differing_readings
from ncess.reports.exact_values import exact_report
from ncess.reports.log import own_fields
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.comparison import form_changes
from ncess_domain.history.records import History
from ncess_domain.history.view import names_of
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from ncess_domain.openings import build_aggregate
from ncess_domain.vocabulary import Worded
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.payments.earnings import Payment, total
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay
from projections.reconciliation import pricing, readings
from projections.reconciliation.dependence import priced_together
from projections.reconciliation.pairing import Pair, pairs
from projections.reconciliation.readings import (
    ComparedSeries,
    Mismatch,
    NetReadings,
    compare_series,
)

MOST_PRICED = 500  # only this many differing events are priced, because each takes a replay
_MOST_ITEMS_SPELT = 16  # if two lists have more items in all, show only the items that differ

Side = Literal["ours", "theirs", "both"]


class Difference(NamedTuple):
    """Holds one row of the report."""

    type: str  # of the event, or of the import that holds the readings
    side: Side  # which record has it
    ours: str | None  # the event's name in our record, if it is there
    theirs: str | None
    fields: Sequence[str]  # those that differ, if both records have the event
    total_change: Decimal | None  # to our payments, if this difference or its group went their way
    termination_changes: Sequence[str]  # how the grounds would move, in that case
    at: date
    detail: str
    clause: str
    events: Sequence[str]  # the names of our events that it concerns
    group: int | None = None  # shared by differences that are priced together


class Reconciliation:
    """Compares two records of one contract, both as they stood at the same moment."""

    def __init__(
        self, ours: Viewpoint, history: History, blocks: Blocks, scope: Scope, now: datetime
    ) -> None:
        """View their `history` at the same moment as ours, and with the same interpretations.

        `blocks` holds their meter readings. Refuse if the two records have different forms, which
        are kinds of contract. `scope` narrows the days whose money is counted, but not the
        differences that are listed.
        """
        their_form = build_aggregate(history.view()).form
        if not their_form.has_the_rules_of(ours.aggregate.form):
            problem = (
                f"Ours is under the form {ours.aggregate.form}, and theirs under {their_form}, "
                "which has other rules."
            )
            raise Refusal(Fault(problem, "Check --their-name, or correct the terms first."))
        options = ViewOptions(as_at=ours.view.as_at, assume=ours.aggregate.assume)
        self.ours = ours
        self.theirs = Viewpoint(history, blocks, options, now)
        self._scope = scope

    @cached_property
    def pairs(self) -> Sequence[Pair]:
        """Pair up the events of both records, whether or not they agree. Imports are left out."""
        return pairs(self.ours.aggregate, self.theirs.aggregate)

    @cached_property
    def series(self) -> Sequence[ComparedSeries]:
        """Compare each series of readings: energy, MW at the end of an interval, temperature."""
        our_side = (self.ours.aggregate, self.ours.blocks)
        their_side = (self.theirs.aggregate, self.theirs.blocks)
        return [
            compare_series(our_side, their_side, import_types)
            for import_types in (METER_DATA, END_VALUES, TEMPERATURES)
        ]

    def report(self, their_record: str = "theirs") -> Report:
        """Return a report with a row for each difference, in order of time.

        `their_record` is the rows' word for the other record: a letter to them says "yours".
        """
        differing_pairs = [pair for pair in self.pairs if not pair.agreed]
        rows = self._difference_rows(differing_pairs, their_record)
        summary = {
            **self._money_summary(rows),
            "agreed": self._agreed(),
            "differences": len(rows),
            **self._their_chain_summary(),
        }
        # Add a table of the differing readings of each series, headed "our" and "their".
        tables = {
            title: table
            for series in self.series
            for title, table in differing_readings(series, "our", "their")
        }
        report = exact_report(
            summary,
            Difference._fields,
            rows,
            tables=tables,
            display=Display(reshape=_rows_for_people),
            warnings=list(self._warnings(len(differing_pairs))),
        )
        return self.ours.headed("reconcile", report)  # adds the contract's name and the times

    def _agreed(self) -> int:
        """Count the events that both records have alike."""
        return sum(pair.agreed for pair in self.pairs)

    def _their_chain_summary(self) -> Mapping[str, object]:
        """Identify their record by its last version and its "head", the hash of its last event."""
        return {
            "same_chain": _is_same_chain(self.ours.stored, self.theirs.stored),
            "their_version": self.theirs.history.version,
            "their_head": self.theirs.history.records[-1].hash,
        }

    @cached_property
    def _contracts(self) -> tuple[Replay, Replay] | None:
        """Return our replay and theirs, or None for a facility, since it has no payments."""
        ours, theirs = self.ours.replay, self.theirs.replay
        if isinstance(ours, Replay) and isinstance(theirs, Replay):
            return ours, theirs
        return None

    def _earned(self, replay: Replay) -> Decimal:
        """Return what a replay pays for the days in scope."""
        return replay.earned_between(self._scope.first, self._scope.last)

    def _money_summary(self, rows: Sequence[Difference]) -> dict[str, object]:
        """Return each side's payments, and how much of the gap the rows' prices don't explain."""
        if self._contracts is None:  # a facility's figures are all blank
            return dict.fromkeys(("ours", "theirs", "difference", "unexplained", "final"))
        our_total, their_total = map(self._earned, self._contracts)
        difference = their_total - our_total
        explained = sum((row.total_change or NO_MONEY for row in rows), NO_MONEY)
        return {
            "ours": our_total,
            "theirs": their_total,
            "difference": difference,
            "unexplained": difference - explained,
            "final": not self._provisional_totals,
        }

    @cached_property
    def _provisional_totals(self) -> dict[str, Payment]:
        """Return each side's total for the days in scope, but only if it isn't final.

        The keys are "Our" and "Their", which start a warning's sentence.
        """
        if self._contracts is None:
            return {}
        totals = {}
        for whose, replay in zip(("Our", "Their"), self._contracts, strict=True):
            if replay.waiting:  # some of its money depends on something unproven
                earned = total([day for day in replay.payments if self._scope.covers(day.first)])
                if not earned.final:
                    totals[whose] = earned
        return totals

    def _warnings(self, differing_events: int) -> Iterator[str]:
        """Warn if some differences aren't priced, or if either total isn't final."""
        if differing_events > MOST_PRICED:
            yield (
                f"Only the first {MOST_PRICED} differences of events are priced. Give an earlier "
                "--as-at."
            )
        for whose, earned in self._provisional_totals.items():
            yield describe_not_final(earned, f"{whose} total")

    def _difference_rows(
        self, differing_pairs: Sequence[Pair], their_record: str
    ) -> list[Difference]:
        """Describe and price every difference, and return the rows in order of time."""
        rows = [self._describe_event(pair, their_record) for pair in differing_pairs]
        mismatches = []
        for series in self.series:
            # Mismatches are merged, so that many days or points don't each take a row.
            for mismatch in readings.group_mismatches(series.mismatches):
                mismatches.append(mismatch)
                rows.append(self._describe_readings(series, mismatch, their_record))
        self._add_prices(rows, differing_pairs, mismatches)
        return sorted(rows, key=lambda row: start_of(row.at))  # `at` may be a date or a time

    def _add_prices(
        self,
        rows: list[Difference],
        differing_pairs: Sequence[Pair],
        mismatches: Sequence[Mismatch],
    ) -> None:
        """Put prices into `rows`, which has a row for each pair and then one for each mismatch.

        The earliest row of a group gets the price of the whole group, and its other rows get $0.
        """
        if self._contracts is None:
            return
        ours, theirs = self._contracts
        our_total = self._earned(ours)
        differences: list[Pair | Mismatch] = [*differing_pairs, *mismatches]
        groups = priced_together(ours.contract, theirs.contract, self.pairs, mismatches)
        group_numbers = count(1)
        for indexes in _row_indexes_in_time_order(groups, differences, rows):
            # Skip a group that has only events past the limit. Mismatches, whose indexes follow
            # those of the pairs, are always priced.
            if all(MOST_PRICED <= index < len(differing_pairs) for index in indexes):
                continue
            group_number = next(group_numbers) if len(indexes) > 1 else None
            for index in indexes:
                rows[index] = rows[index]._replace(total_change=NO_MONEY, group=group_number)

            members = [differences[index] for index in indexes]
            # `measurements` caches the deliveries that our replay measured. Each group gets its own
            # copy, since its replay is more like ours than like any other group's.
            delivery_cache = self.ours.measurements.branch()
            their_way = pricing.replay_with_their_side(ours, theirs, members, delivery_cache)
            # A ground that moves is reported with a code (`worded`), and a sentence (`words`).
            grounds = moved_grounds(ours, their_way)
            earliest = indexes[0]
            rows[earliest] = rows[earliest]._replace(
                total_change=self._earned(their_way) - our_total,
                termination_changes=[Worded(ground.worded, ground.words) for ground in grounds],
            )

    def _describe_event(self, pair: Pair, their_label: str) -> Difference:
        """Describe an event that differs, with no price. `their_label` is "theirs" or the like.

        `pair.either` is the event from whichever record has it.
        """
        return Difference(
            type=type(pair.either.event).__name__,
            side=_side(in_ours=pair.ours is not None, in_theirs=pair.theirs is not None),
            ours=pair.ours.name if pair.ours else None,
            theirs=pair.theirs.name if pair.theirs else None,
            fields=pair.fields,
            total_change=None,
            termination_changes=(),
            at=pair.either.event.at,
            detail=_event_detail(pair, their_label),
            clause=self.ours.aggregate.clause_of(pair.either),
            events=names_of(pair.ours),
        )

    def _describe_readings(
        self, series: ComparedSeries, mismatch: Mismatch, their_record: str
    ) -> Difference:
        """Describe readings that differ, with no price. Each side is named by its last import."""
        our_imports = _imports_touching(series.ours, mismatch)
        their_imports = _imports_touching(series.theirs, mismatch)
        # These count intervals. `unequal` ones are in both records, with different readings.
        in_ours = bool(mismatch.unequal or mismatch.only_ours)
        in_theirs = bool(mismatch.unequal or mismatch.only_theirs)
        import_type, _revision_type = series.kinds  # the types of event that load this series
        return Difference(
            type=import_type.__name__,
            side=_side(in_ours=in_ours, in_theirs=in_theirs),
            ours=our_imports[-1] if in_ours else None,
            theirs=their_imports[-1] if in_theirs else None,
            fields=["readings"],
            total_change=None,
            termination_changes=(),
            at=date.fromordinal(min(mismatch.days)),
            detail=_readings_detail(series, mismatch, their_record),
            clause=self.ours.aggregate.form.events[import_type],  # the clause for that type
            events=our_imports,
        )


def _row_indexes_in_time_order(
    groups: Iterable[Iterable[Pair | Mismatch]],
    differences: Sequence[Pair | Mismatch],
    rows: Sequence[Difference],
) -> list[list[int]]:
    """Turn each group into the indexes of its rows. Sort each group, and the groups, by time."""
    # A difference is looked up by identity, because an event can't always be hashed.
    index_by_id = {id(difference): index for index, difference in enumerate(differences)}

    def time_order(index: int) -> tuple[datetime, int]:
        return start_of(rows[index].at), index

    indexes_by_group = []
    for group in groups:
        indexes = [index_by_id[id(difference)] for difference in group]
        indexes_by_group.append(sorted(indexes, key=time_order))
    return sorted(indexes_by_group, key=lambda indexes: time_order(indexes[0]))


def _side(*, in_ours: bool, in_theirs: bool) -> Side:
    """Say which record has a thing that at least one of them has."""
    if in_ours and in_theirs:
        return "both"
    return "ours" if in_ours else "theirs"


def _imports_touching(side: NetReadings, mismatch: Mismatch) -> list[str]:
    """Return the names of one side's imports that have any day of a mismatch."""
    return [name for name, days in side.days.items() if not days.isdisjoint(mismatch.days)]


def _readings_detail(series: ComparedSeries, mismatch: Mismatch, their_record: str) -> str:
    """Say where and when readings differ, and in how many intervals."""
    points = mismatch.points
    where = min(points) if len(points) == 1 else f"{len(points):,} points"
    first, last = mismatch.span
    days = f"on {first}" if first == last else f"from {first} to {last}"
    intervals = {
        "unequal": mismatch.unequal,
        "only in ours": mismatch.only_ours,
        f"only in {their_record}": mismatch.only_theirs,
    }
    counts = ", ".join(f"{number:,} {how}" for how, number in intervals.items() if number)
    return f"{SERIES[series.kinds].title} at {where} {days}: {counts}."


def _event_detail(pair: Pair, their_record: str) -> str:
    """Spell out the fields that differ; or all the fields, if only one record has the event."""
    # `adopted` is their event, rewritten to refer to other events by the names that we use.
    if pair.ours and pair.adopted:
        ours = _fields_to_show(pair.ours.event)
        theirs = _fields_to_show(pair.adopted.event)
        values = {name: (ours[name], theirs[name]) for name in pair.fields}
        if changes := form_changes(pair.ours.event, pair.adopted.event):
            del values["form"]  # a form file is long, so give only its keys that differ
            values |= {f"form.{key}": (first, second) for key, first, second in changes}
        return "; ".join(
            f"{name}: {_both_values(*both, their_record)}" for name, both in values.items()
        )
    holder = "ours" if pair.ours else their_record
    fields = own_fields(pair.either.event)  # without the fields that every type of event has
    contents = "; ".join(
        f"{name} {stored_value_text(value)}" for name, value in fields.items() if value
    )
    return f"Only in {holder}: {contents}" if contents else f"Only in {holder}"


def _fields_to_show(event: Event) -> dict[str, object]:
    """Return an event's type and fields as JSON values."""
    fields = {"type": type(event).__name__, **event.model_dump(mode="json")}
    # A payment is compared by its `amount` without GST (sales tax), but is shown as it was
    # recorded.
    if with_gst := fields.get("amount_with_gst"):
        fields["amount"] = f"{with_gst} with GST"
    return fields


def _both_values(ours: object, theirs: object, their_record: str) -> str:
    """Spell both values of a field. Of long lists, such as of points, give only what differs."""
    if (
        isinstance(ours, list)
        and isinstance(theirs, list)
        and len(ours) + len(theirs) > _MOST_ITEMS_SPELT
    ):
        only_ours = sorted(set(ours) - set(theirs))
        only_theirs = sorted(set(theirs) - set(ours))
        return (
            f"only ours has {stored_value_text(only_ours)}, only {their_record} "
            f"{stored_value_text(only_theirs)}"
        )
    return f"ours {stored_value_text(ours)}, {their_record} {stored_value_text(theirs)}"


def _is_same_chain(ours: History, theirs: History) -> bool:
    """Say whether one history is the start of the other, or the same as it.

    Each event's hash covers all the events before it, so comparing one pair of hashes is enough.
    """
    shorter, longer = sorted((ours.records, theirs.records), key=len)
    return bool(shorter) and shorter[-1].hash == longer[len(shorter) - 1].hash


def _rows_for_people(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the rows as a table or a page shows them: in four columns, with sentences."""
    first_row_by_group: dict[int, Row] = {}
    for row in rows:
        sentences = [row["detail"]]
        if row["group"]:
            first_row = first_row_by_group.setdefault(row["group"], row)
            sentences.append(_group_sentence(row, first_row))
        sentences += [f"Their way, {change.words}." for change in row["termination_changes"]]
        names = (f"{side} {row[side]}" for side in ("ours", "theirs") if row[side])
        yield {
            "day": start_of(row["at"]).date(),
            "event": Lines([row["type"], ", ".join(names)]),
            "difference": Lines(sentences),
            "total_change": row["total_change"],
        }


def _group_sentence(row: Row, first_row: Row) -> str:
    """Say that a row is priced with its group, and that the group's first row has the amount."""
    group = row["group"]
    if row is first_row:
        return f"The amount is for all of group {group}, whose differences depend on one another."
    day = start_of(first_row["at"]).date()
    return f"It is priced with group {group}, in the row for {first_row['type']} of {day}."
