"""From `--known-at`, `--as-at` and `--assume` to a view of one history."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, get_args

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_moment
from ncess.queries.catalogue import reports_for
from ncess.reports.sheet import Scope, Sheet
from ncess.results import Report
from ncess_domain.calendar import Market, last_moment, when
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import VERSION_NAME, Amendments, History
from ncess_domain.meter import Blocks
from ncess_domain.openings import AGGREGATES, aggregate
from projections.contract.payments import PeriodLength
from projections.contract.replay import Replay
from projections.replays import AnyReplay, replay_of

LAST_YEAR_ASKED = 2999

When = str | date | datetime


class ViewOptions(NamedTuple):
    """`--as-at`, `--known-at` and `--assume`, as the user gave them."""

    as_at: When | None = None
    known_at: When | int | None = None
    assume: Mapping[str, str] | None = None


class NotYet(Refusal):
    """The history hadn't begun, on one time axis or the other."""


class Viewpoint:
    """One history, as it was known at one time and stood at another."""

    def __init__(
        self, history: History, blocks: Blocks, options: ViewOptions, now: datetime
    ) -> None:
        self.history, known_at = as_known(history, options.known_at)
        amendments = Amendments(self.history.records)
        opening = next(iter(amendments.latest.values()))
        self.market = market_of(self.history)
        present = self.market.to_the_second(now)
        if options.as_at is not None:
            as_at = read_cutoff(options.as_at, self.market, "--as-at")
        else:
            as_at = self.market.local(known_at) if known_at else present
        if as_at < opening.at:
            problem = f"{history.id} opens at {opening.at}, after {when(as_at)}."
            raise NotYet(Fault(problem, "Give a later --as-at."))
        self.view = amendments.view(as_at)
        self.aggregate = aggregate(self.view, options.assume)
        known_at = known_at or self.history.records[-1].recorded_at
        self.known_at = known_at.astimezone(self.market.zone)
        self.future = as_at > self.market.local(now)
        self.blocks = blocks

    @cached_property
    def replay(self) -> AnyReplay:
        return replay_of(self.aggregate, self.blocks)

    def sheet(self, name: str, scope: Scope | None = None) -> Sheet:
        if name not in (known := reports_for(self.replay)):
            problem = f"The form {self.aggregate.form.name} has no report named {name}."
            raise NotFound(Fault(problem, suggest(name, known)))
        return known[name].sheet(self.replay, scope or Scope())

    def explain(self, subject: str) -> Report:
        from ncess.reports.explain import contract, facility

        if isinstance(self.replay, Replay):
            return self.headed("explain", contract.explain(self.replay, subject))
        return self.headed("explain", facility.explain(self.replay, subject))

    def report(self, name: str, scope: Scope | None = None) -> Report:
        return self.headed(name, self.sheet(name, scope))

    def headed(self, name: str, sheet: Sheet) -> Report:
        choices, usual = self.aggregate.choices.values(), self.aggregate.form.interpretations
        unusual = [choice.sentence for choice in choices if choice not in usual]
        return sheet._replace(display=replace(sheet.display, unusual=unusual)).report(
            name,
            self.market.zone,
            contract=self.history.id,
            as_at=self.view.as_at.replace(tzinfo=self.market.zone),
            known_at=self.known_at,
            future=self.future,
            version=self.history.version,
            head=self.history.records[-1].hash,
            assumptions={choice.interpretation: choice.worded for choice in choices},
        )


def market_of(history: History) -> Market:
    opening = history.opening
    return AGGREGATES[type(opening)].market_of(vars(opening))


def read_moment(value: object, flag: str) -> date | datetime:
    try:
        return parse_moment(value, last_year=LAST_YEAR_ASKED)
    except Unreadable as error:
        raise Refusal(error.fault(field=flag)) from None


def read_cutoff(value: When, market: Market, flag: str) -> datetime:
    """The last moment that counts, in market time."""
    return market.local(last_moment(read_moment(value, flag)))


def read_scope(first: When | None, last: When | None, by: str | None) -> Scope:
    def day(value: When | None, flag: str) -> date | None:
        moment = None if value is None else read_moment(value, flag)
        if isinstance(moment, datetime):
            raise Refusal(Fault(f"{value} has a time of day.", "Give a date.", field=flag))
        return moment

    period = next((each for each in get_args(PeriodLength) if each == by), None)
    scope = Scope(day(first, "--from"), day(last, "--to"), period)
    if scope.first and scope.last and scope.last < scope.first:
        raise Refusal(Fault(f"--to ({scope.last}) is before --from ({scope.first}).", "Swap them."))
    if by != period:
        raise Refusal(Fault(f"There is no period {by}.", "Use day, week or month.", field="--by"))
    return scope


def version_named(known_at: When | int | None) -> int | None:
    if isinstance(known_at, int):
        return known_at
    match = VERSION_NAME.fullmatch(known_at.strip()) if isinstance(known_at, str) else None
    return int(match[1][:18]) if match else None


def as_known(
    history: History, known_at: When | int | None, flag: str = "--known-at"
) -> tuple[History, datetime | None]:
    if known_at is None:
        return history, None
    if (version := version_named(known_at)) is not None:
        if not 1 <= version <= history.version:
            problem = f"{history.id} has no version {version}."
            raise NotFound(Fault(problem, f"Give one from v1 to v{history.version}."))
        return history.through(version), history.records[version - 1].recorded_at
    assert not isinstance(known_at, int)
    market = market_of(history)
    moment = read_cutoff(known_at, market, flag).replace(tzinfo=market.zone)
    if not (version := history.version_at(moment)):
        first = market.local(history.records[0].recorded_at)
        problem = f"The store knew nothing of {history.id} until {first:%Y-%m-%d %H:%M:%S}."
        remedy = f"Give a later {flag}, or a version such as v1. To see a past day, use --as-at."
        raise NotYet(Fault(problem, remedy))
    return history.through(version), moment
