"""Our record of a contract against the other party's: each difference, and what it is worth."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import count
from typing import Literal, NamedTuple

from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import spelt
from ncess.render.content import Display, Lines, Row
from ncess.reports.differing_readings import SERIES, differing_readings
from ncess.reports.log import own_fields
from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.history.view import names_of
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from ncess_domain.openings import aggregate
from ncess_domain.vocabulary import Worded
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.delivery.reuse import Measurements
from projections.contract.payments.earnings import Payment, total
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay
from projections.reconciliation import pricing, readings
from projections.reconciliation.dependence import priced_together
from projections.reconciliation.pairing import Pair, pairs
from projections.reconciliation.readings import ComparedSeries, Mismatch, compared
from projections.replays import AnyReplay

MOST_PRICED = 500  # differences of events, each of which takes a replay


class Difference(NamedTuple):
    type: str
    side: Literal["ours", "theirs", "both"]
    ours: str | None
    theirs: str | None
    fields: Sequence[str]
    total_change: Decimal | None  # to our payments, if this difference or its group went their way
    termination_changes: Sequence[str]
    at: date
    detail: str
    clause: str
    events: Sequence[str]
    group: int | None = None  # shared by differences that are priced together


class Reconciliation:
    """Both records are seen as at one time. `scope` narrows the money, but not the differences."""

    def __init__(
        self, ours: Viewpoint, history: History, blocks: Blocks, scope: Scope, now: datetime
    ) -> None:
        if (form := aggregate(history.view()).form) is not ours.aggregate.form:
            problem = f"Ours is under the form {ours.aggregate.form}, and theirs under {form}."
            raise Refusal(Fault(problem, "Check --their-name, or correct the terms first."))
        options = ViewOptions(as_at=ours.view.as_at, assume=ours.aggregate.assume)
        self.ours, self.theirs = ours, Viewpoint(history, blocks, options, now)
        self._scope, self._measurements = scope, Measurements()

    @cached_property
    def pairs(self) -> Sequence[Pair]:
        return pairs(self.ours.aggregate, self.theirs.aggregate)

    @cached_property
    def series(self) -> Sequence[ComparedSeries]:
        ours, theirs = self.ours, self.theirs
        return [
            compared((ours.aggregate, ours.blocks), (theirs.aggregate, theirs.blocks), kinds)
            for kinds in (METER_DATA, END_VALUES, TEMPERATURES)
        ]

    def report(self, other: str = "theirs") -> Report:
        """`other` is the word for their record in a row's detail: a letter to them says "yours"."""
        differing = [pair for pair in self.pairs if not pair.agreed]
        rows = self._rows(differing, other)
        summary = {
            **self._totals(rows),
            "agreed": self._agreed(),
            "differences": len(rows),
            **self._their_chain(),
        }
        warnings = [*self._warnings(len(differing))]
        tables = {
            title: table
            for series in self.series
            for title, table in differing_readings(series, "our", "their")
        }
        display = Display(reshape=_lines)
        report = exact_report(
            summary, Difference._fields, rows, tables=tables, display=display, warnings=warnings
        )
        return self.ours.headed("reconcile", report)

    def _agreed(self) -> int:
        return sum(pair.agreed for pair in self.pairs)

    def _their_chain(self) -> Mapping[str, object]:
        return {
            "same_chain": _same_chain(self.ours.stored, self.theirs.stored),
            "their_version": self.theirs.history.version,
            "their_head": self.theirs.history.records[-1].hash,
        }

    def _totals(self, rows: Sequence[Difference]) -> dict[str, object]:
        ours, theirs = self._our_total, self._total(self.theirs.replay)
        if ours is None or theirs is None:
            return dict.fromkeys(("ours", "theirs", "difference", "unexplained", "final"))
        explained = sum((row.total_change or NO_MONEY for row in rows), NO_MONEY)
        difference = theirs - ours
        return {
            "ours": ours,
            "theirs": theirs,
            "difference": difference,
            "unexplained": difference - explained,
            "final": not self._unfinished,
        }

    def _warnings(self, differing: int) -> Iterator[str]:
        if differing > MOST_PRICED:
            yield (
                f"Only the first {MOST_PRICED} differences of events are priced. Give an earlier "
                "--as-at."
            )
        for whose, earned in self._unfinished.items():
            yield not_final(earned, f"{whose} total")

    @cached_property
    def _unfinished(self) -> dict[str, Payment]:
        sides = {"Our": self.ours.replay, "Their": self.theirs.replay}
        waiting = {k: r for k, r in sides.items() if isinstance(r, Replay) and r.waiting}
        totals = {whose: self._in_scope(replay) for whose, replay in waiting.items()}
        return {whose: earned for whose, earned in totals.items() if not earned.final}

    def _in_scope(self, replay: Replay) -> Payment:
        return total([day for day in replay.payments if self._scope.covers(day.first)])

    @cached_property
    def _our_total(self) -> Decimal | None:
        return self._total(self.ours.replay)

    def _total(self, replay: AnyReplay) -> Decimal | None:
        return self._earned(replay) if isinstance(replay, Replay) else None

    def _earned(self, replay: Replay) -> Decimal:
        return replay.earned_between(self._scope.first, self._scope.last)

    def _rows(self, differing: Sequence[Pair], other: str) -> list[Difference]:
        """List the differences in time order. A group's first row has the price of them all."""
        differences: list[Pair | Mismatch] = [*differing]
        rows = [self._of_events(pair, other) for pair in differing]
        mismatches: list[Mismatch] = []
        for series in self.series:
            for mismatch in readings.grouped(series.mismatches):
                mismatches.append(mismatch)
                rows.append(self._of_readings(series, mismatch, other))
        differences += mismatches
        positions = {id(difference): position for position, difference in enumerate(differences)}

        def time_order(position: int) -> tuple[datetime, int]:
            return start_of(rows[position].at), position

        ours, theirs = self.ours.replay, self.theirs.replay
        if isinstance(ours, Replay) and isinstance(theirs, Replay):
            groups = [
                sorted((positions[id(difference)] for difference in group), key=time_order)
                for group in priced_together(ours.contract, theirs.contract, self.pairs, mismatches)
            ]
            groups.sort(key=lambda group: time_order(group[0]))
            group_numbers = count(1)
            for group in groups:
                if all(MOST_PRICED <= position < len(differing) for position in group):
                    continue
                members = [differences[position] for position in group]
                changed = pricing.their_way(ours, theirs, members, self._measurements)
                number = next(group_numbers) if len(group) > 1 else None
                for position in group:
                    rows[position] = rows[position]._replace(total_change=NO_MONEY, group=number)
                rows[group[0]] = self._with_price(rows[group[0]], ours, changed)
        return [rows[position] for position in sorted(range(len(rows)), key=time_order)]

    def _with_price(self, row: Difference, ours: Replay, changed: Replay) -> Difference:
        grounds = moved_grounds(ours, changed)
        return row._replace(
            total_change=self._earned(changed) - (self._our_total or NO_MONEY),
            termination_changes=[Worded(ground.worded, ground.words) for ground in grounds],
        )

    def _of_events(self, pair: Pair, other: str) -> Difference:
        return Difference(
            type(pair.either.event).__name__,
            _side(pair.ours, pair.theirs),
            pair.ours.name if pair.ours else None,
            pair.theirs.name if pair.theirs else None,
            pair.fields,
            total_change=None,
            termination_changes=(),
            at=pair.either.event.at,
            detail=_detail(pair, other),
            clause=self.ours.aggregate.clause_of(pair.either),
            events=names_of(pair.ours),
        )

    def _of_readings(self, series: ComparedSeries, mismatch: Mismatch, other: str) -> Difference:
        our_imports, their_imports = (
            [name for name, days in side.days.items() if not days.isdisjoint(mismatch.days)]
            for side in (series.ours, series.theirs)
        )
        points, _, unequal, only_ours, only_theirs, _ = mismatch
        first, last = mismatch.span
        counts = {"unequal": unequal, "only in ours": only_ours, f"only in {other}": only_theirs}
        where = min(points) if len(points) == 1 else f"{len(points):,} points"
        days = f"on {first}" if first == last else f"from {first} to {last}"
        found = ", ".join(f"{number:,} {how}" for how, number in counts.items() if number)
        return Difference(
            series.kinds[0].__name__,
            _side(unequal + only_ours, unequal + only_theirs),
            our_imports[-1] if unequal + only_ours else None,
            their_imports[-1] if unequal + only_theirs else None,
            ["readings"],
            total_change=None,
            termination_changes=(),
            at=first,
            detail=f"{SERIES[series.kinds].title} at {where} {days}: {found}.",
            clause=self.ours.aggregate.form.events[series.kinds[0]],
            events=our_imports,
        )


def _lines(rows: Sequence[Row]) -> Iterator[Row]:
    first_of_group: dict[int, Row] = {}
    for row in rows:
        together = []
        if row["group"]:
            first = first_of_group.setdefault(row["group"], row)
            together.append(_priced_with(row["group"], first, is_first=first is row))
        names = (f"{side} {row[side]}" for side in ("ours", "theirs") if row[side])
        grounds = (f"Their way, {each.words}." for each in row["termination_changes"])
        yield {
            "day": start_of(row["at"]).date(),
            "event": Lines([row["type"], ", ".join(names)]),
            "difference": Lines([row["detail"], *together, *grounds]),
            "total_change": row["total_change"],
        }


def _priced_with(group: int, first: Row, is_first: bool) -> str:
    if is_first:
        return f"The amount is for all of group {group}, whose differences depend on one another."
    day = start_of(first["at"]).date()
    return f"It is priced with group {group}, in the row for {first['type']} of {day}."


def _side(ours: object, theirs: object) -> Literal["ours", "theirs", "both"]:
    return "both" if ours and theirs else "ours" if ours else "theirs"


def _detail(pair: Pair, other: str) -> str:
    if not (pair.ours and pair.adopted):
        fields = own_fields(pair.either.event)
        said = "; ".join(f"{name} {spelt(value)}" for name, value in fields.items() if value)
        return f"Only in {'ours' if pair.ours else other}{': ' * bool(said)}{said}"
    ours, theirs = (
        {"type": type(entry.event).__name__, **entry.event.model_dump(mode="json")}
        for entry in (pair.ours, pair.adopted)
    )
    for side in ours, theirs:  # payments are compared without GST, however each was recorded
        if with_gst := side.get("amount_with_gst"):
            side["amount"] = f"{with_gst} with GST"
    return "; ".join(f"{name}: {_against(ours[name], theirs[name], other)}" for name in pair.fields)


def _against(ours: object, theirs: object, other: str) -> str:
    """Of two long lists, such as holidays or points, only what the other lacks."""
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) + len(theirs) > 16:
        ours, theirs = sorted({*ours} - {*theirs}), sorted({*theirs} - {*ours})
        return f"only ours has {spelt(ours)}, only {other} {spelt(theirs)}"
    return f"ours {spelt(ours)}, {other} {spelt(theirs)}"


def _same_chain(one: History, other: History) -> bool:
    """Whether the longer history continues the shorter, which proves the shorter unaltered."""
    shorter, longer = sorted((one.records, other.records), key=len)
    return bool(shorter) and shorter[-1].hash == longer[len(shorter) - 1].hash
