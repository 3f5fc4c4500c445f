"""Our record of a contract against the other party's: each difference, and what it is worth."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from ncess.queries.viewpoint import ViewOptions, Viewpoint
from ncess.render.cells import spelt
from ncess.render.content import Display, Lines, Row
from ncess.reports.differing_readings import differing_readings
from ncess.reports.log import own_fields
from ncess.reports.sheet import Scope, Sheet
from ncess.results import Report
from ncess_domain.calendar import start_of
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.history.view import names_of
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.series import METER_DATA, TEMPERATURES
from ncess_domain.openings import aggregate
from ncess_domain.vocabulary import Worded
from projections.contract.money.payments import Payment, total
from projections.contract.money.provisional import not_final
from projections.contract.moved_grounds import moved_grounds
from projections.contract.replay import Replay
from projections.contract.reuse import Measurements
from projections.reconciliation import pricing, readings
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
    total_change: Decimal | None  # to our payments, if this one difference went their way
    termination_changes: Sequence[str]
    at: date
    detail: str
    clause: str
    events: Sequence[str]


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
        self.pairs = pairs(ours.aggregate, self.theirs.aggregate)
        self._scope, self._measurements = scope, Measurements()

    @cached_property
    def series(self) -> Sequence[ComparedSeries]:
        ours, theirs = self.ours, self.theirs
        return [
            compared((ours.aggregate, ours.blocks), (theirs.aggregate, theirs.blocks), kinds)
            for kinds in (METER_DATA, TEMPERATURES)
        ]

    def report(self, other: str = "theirs") -> Report:
        """`other` is the word for their record in a row's detail: a letter to them says "yours"."""
        differing = [pair for pair in self.pairs if not pair.agreed]
        rows = [
            *(
                self._of_events(pair, number < MOST_PRICED, other)
                for number, pair in enumerate(differing)
            ),
            *(
                self._of_readings(s, each, other)
                for s in self.series
                for each in readings.grouped(s.mismatches)
            ),
        ]
        rows.sort(key=lambda row: start_of(row.at))
        summary = {
            **self._totals(rows),
            "agreed": len(self.pairs) - len(differing),
            "differences": len(rows),
            "same_chain": _same_chain(self.ours.stored, self.theirs.stored),
            "their_version": self.theirs.history.version,
            "their_head": self.theirs.history.records[-1].hash,
        }
        warnings = [*self._warnings(len(differing))]
        tables = [
            table for each in self.series for table in differing_readings(each, "our", "their")
        ]
        sheet = Sheet(summary, Difference._fields, rows, tables, Display(reshape=_lines), warnings)
        return self.ours.headed("reconcile", sheet)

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
            yield f"{whose} total isn't final. {not_final(earned)}"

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

    def _worth(self, changed: Replay | None) -> tuple[Decimal | None, Sequence[str]]:
        if changed is None or self._our_total is None or not isinstance(self.ours.replay, Replay):
            return None, ()
        grounds = moved_grounds(self.ours.replay, changed)
        moved = [Worded(each.worded, each.words) for each in grounds]
        return self._earned(changed) - self._our_total, moved

    def _of_events(self, pair: Pair, priced: bool, other: str) -> Difference:
        ours, changed = self.ours.replay, None
        if priced and isinstance(ours, Replay):
            changed = pricing.with_their_event(ours, pair, self._measurements)
        return Difference(
            type(pair.either.event).__name__,
            _side(pair.ours, pair.theirs),
            pair.ours.name if pair.ours else None,
            pair.theirs.name if pair.theirs else None,
            pair.fields,
            *self._worth(changed),
            at=pair.either.event.at,
            detail=_detail(pair, other),
            clause=self.ours.aggregate.clause_of(pair.either),
            events=names_of(pair.ours),
        )

    def _of_readings(self, series: ComparedSeries, mismatch: Mismatch, other: str) -> Difference:
        ours, theirs, changed = self.ours.replay, self.theirs.replay, None
        if isinstance(ours, Replay) and isinstance(theirs, Replay):
            changed = pricing.with_their_readings(ours, theirs, mismatch)
        our_imports, their_imports = (
            [name for name, days in side.days.items() if not days.isdisjoint(mismatch.days)]
            for side in (series.ours, series.theirs)
        )
        points, _, unequal, only_ours, only_theirs = mismatch
        first, last = mismatch.span
        counts = {"unequal": unequal, "only in ours": only_ours, f"only in {other}": only_theirs}
        where = min(points) if len(points) == 1 else f"{len(points):,} points"
        days = f"on {first}" if first == last else f"from {first} to {last}"
        found = ", ".join(f"{count:,} {how}" for how, count in counts.items() if count)
        return Difference(
            series.kinds[0].__name__,
            _side(unequal + only_ours, unequal + only_theirs),
            our_imports[-1] if unequal + only_ours else None,
            their_imports[-1] if unequal + only_theirs else None,
            ["readings"],
            *self._worth(changed),
            at=first,
            detail=f"Readings at {where} {days}: {found}.",
            clause=self.ours.aggregate.form.events[series.kinds[0]],
            events=our_imports,
        )


def _lines(rows: Sequence[Row]) -> Iterator[Row]:
    for row in rows:
        names = (f"{side} {row[side]}" for side in ("ours", "theirs") if row[side])
        grounds = (f"Their way, {each.words}." for each in row["termination_changes"])
        yield {
            "day": start_of(row["at"]).date(),
            "event": Lines([row["type"], ", ".join(names)]),
            "difference": Lines([row["detail"], *grounds]),
            "total_change": row["total_change"],
        }


def _side(ours: object, theirs: object) -> Literal["ours", "theirs", "both"]:
    return "both" if ours and theirs else "ours" if ours else "theirs"


def _detail(pair: Pair, other: str) -> str:
    if not (pair.ours and pair.adopted):
        fields = own_fields(pair.either.event)
        said = "; ".join(f"{name} {spelt(value)}" for name, value in fields.items() if value)
        return f"Only in {'ours' if pair.ours else other}{': ' * bool(said)}{said}"
    ours, theirs = (each.event.model_dump(mode="json") for each in (pair.ours, pair.adopted))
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
