"""One question, put to every contract in a store. A damaged contract is named, and passed over."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from ncess.queries import labels
from ncess.queries.viewpoint import (
    NotYet,
    ViewOptions,
    Viewpoint,
    read_cutoff,
    read_moment,
    version_named,
)
from ncess.queries.workers import Workers
from ncess.render.content import Row
from ncess.reports.sheet import Sheet
from ncess.reports.totals import BY_SERVICE
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.aggregate import choice_faults
from ncess_domain.calendar import WEM, Market
from ncess_domain.contract.aggregate import Contract
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal, suggest
from ncess_domain.forms import all_forms
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from ncess_domain.openings import aggregate
from projections.portfolio.services import MarketService, service_of

UNREADABLE = "unreadable"  # the summary's key for contracts whose history is damaged
_MIXED = (
    "These contracts are in different markets, or move demand in opposite directions, so their MW "
    "are totalled for each market and direction."
)

T = TypeVar("T")


class ContractFilter(NamedTuple):
    """`--form` and `--provider`. A provider is matched by any part of its name, in any case."""

    form: str | None = None
    provider: str | None = None

    def takes(self, seen: Viewpoint) -> bool:
        held = seen.aggregate
        provider = (
            held.provider.at(seen.view.as_at) if isinstance(held, Contract) else held.terms.provider
        )
        named = (self.provider or "").casefold() in (provider or "").casefold()
        return named and self.form in (None, held.form.name)


EVERY = ContractFilter()


class Answered(NamedTuple, Generic[T]):
    """One contract's answer, and the view that it came from."""

    contract: str
    value: T
    market: Market
    known_at: datetime
    version: int | None
    head: str | None
    service: MarketService | None  # a facility has none


class Gathered(NamedTuple, Generic[T]):
    answers: Sequence[Answered[T]]  # in order of name
    unreadable: Mapping[str, Sequence[str]]  # each damaged contract, and what is wrong
    options: ViewOptions
    among: ContractFilter
    now: datetime

    @property
    def market(self) -> Market:
        """The heading's: the contracts' own if they share one."""
        markets = {each.market for each in self.answers}
        return markets.pop() if len(markets) == 1 else WEM

    @property
    def as_at(self) -> datetime:
        options = self.options
        given = options.as_at if options.as_at is not None else options.known_at
        if given is None or isinstance(given, int):
            return self.market.to_the_second(self.now)
        return read_cutoff(given, self.market, "--as-at")

    def headed(self, name: str, sheet: Sheet, rows: Sequence[Row] = ()) -> Report:
        """The report over them all. Its summary gains `unreadable`.

        `rows` are for values that are already as a report holds them, in place of the sheet's.
        """
        given, market = self.options.what_if, self.market
        supposed = [record for each in given.records.values() for record in each] if given else []
        what_if = labels.what_if_of(given and given.files, supposed, self.options.assume)
        warnings = [
            *(given.warnings if given else ()),
            *labels.not_yet_counted(supposed, self.as_at),
        ]
        if any(self.among) and not self.answers:
            warnings.append("No contract that has this report matches --form and --provider.")
        services = sheet.summary.get(BY_SERVICE)
        if isinstance(services, list) and len(services) > 1:
            sheet = sheet.noting([_MIXED])
        sheet = sheet._replace(summary={**sheet.summary, UNREADABLE: [*self.unreadable]})
        report = sheet.noting(
            [*labels.what_if_notices(what_if), *self._notices()], warnings
        ).report(
            name,
            market.zone,
            as_at=self.as_at.replace(tzinfo=market.zone),
            known_at=max((each.known_at for each in self.answers), default=None),
            future=self.as_at > market.local(self.now),
            assumptions=dict(self.options.assume or {}),
            what_if=what_if,
        )
        return replace(report, rows=rows) if rows else report

    def _notices(self) -> Iterator[str]:
        if self.unreadable:
            yield f"INCOMPLETE: it leaves out {', '.join(self.unreadable)}, which can't be read."
        if chosen := [f"{key} {value}" for key, value in self.among._asdict().items() if value]:
            yield f"Only for the {' and the '.join(chosen)}."
        if others := [each.contract for each in self.answers if each.market != self.market]:
            zone = next(each.market.zone for each in self.answers if each.contract == others[0])
            named = others[0] if len(others) == 1 else f"{others[0]} and others in its market"
            yield f"The times of {named} are in {zone}."


def each_contract(
    journal: Journal,
    job: Callable[[Viewpoint], T | None],
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    among: ContractFilter = EVERY,
    sizes: Mapping[str, int] | None = None,
) -> Gathered[T]:
    """Each contract's answer to `job`, which gives None for one that it doesn't apply to.

    The job and its answers must survive pickling. `sizes` names the contracts, with how many
    events of each to read: by default, all that the store holds.
    """
    _check(options, among)
    # Not every mapping can be pickled.
    options = options._replace(assume=dict(options.assume or {}))
    supposed = options.what_if.records if options.what_if else {}
    held = journal.sizes() if sizes is None else sizes
    counted = dict(sorted({**dict.fromkeys(supposed, 0), **held}.items()))
    asked = partial(_answer, job=job, options=options, among=among, now=now)
    found = dict(zip(counted, workers.map(asked, journal, counted), strict=True))
    answers = [each for each in found.values() if isinstance(each, Answered)]
    unreadable = {name: each for name, each in found.items() if isinstance(each, list)}
    return Gathered(answers, unreadable, options, among, now)


def _answer(
    journal: Journal,
    contract: str,
    size: int,
    job: Callable[[Viewpoint], T | None],
    options: ViewOptions,
    among: ContractFilter,
    now: datetime,
) -> Answered[T] | list[str] | None:
    """The problems of a damaged contract; None if it hadn't begun, or has no answer."""
    try:
        history = journal.load_first(contract, size) if size else History(contract)
        own = own_choices(options, history)
        seen = Viewpoint(history, Blocks(journal.block), own, now, among=journal)
        if not among.takes(seen) or (value := job(seen)) is None:
            return None
    except NotYet:
        return None
    except Damaged as refusal:
        return [fault.problem for fault in refusal.faults]
    held = seen.aggregate
    service = service_of(held) if isinstance(held, Contract) else None
    return Answered(contract, value, seen.market, seen.known_at, seen.version, seen.head, service)


def own_choices(options: ViewOptions, history: History) -> ViewOptions:
    """An assumed choice applies to the contracts whose form has it."""
    if not options.assume:
        return options
    opened = History(history.id, history.records or options.supposed(history.id))
    known = aggregate(opened.view()).form.choices
    return options._replace(assume={k: v for k, v in options.assume.items() if k in known})


def _check(options: ViewOptions, among: ContractFilter) -> None:
    if version_named(options.known_at) is not None:
        problem = "A version belongs to one contract."
        raise Refusal(Fault(problem, "Name the contract, or give a time.", field="--known-at"))
    for flag, given in (("--as-at", options.as_at), ("--known-at", options.known_at)):
        if given is not None:
            read_moment(given, flag)
    for choice in (options.assume or {}).items():
        having = [form for form in all_forms() if choice[0] in form.choices]
        if faults := [*choice_faults((having or all_forms())[0], [choice])]:
            raise Refusal(*faults)
    if among.form not in (None, *(names := [*dict.fromkeys(form.name for form in all_forms())])):
        remedy = suggest(str(among.form), names)
        raise NotFound(Fault(f"There is no form named {among.form}.", remedy, field="--form"))
