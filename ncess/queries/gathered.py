"""Holds the answers that all the contracts of a store gave to one question.

The module `every_contract` gathers the answers and joins them into one report. This module adds
that report's heading and notices. A contract whose stored history is damaged gives no answer, and
the report names it as unreadable.

"As-at" is the moment that a report describes. "Known-at" is a cutoff, given as a time or a version
number: events that were recorded after it are left out. A "what-if" adds hypothetical events, and
`assume` tries other interpretations of ambiguous clauses. WEM is Western Australia's electricity
market, and "market time" is a market's local time.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

from ncess.queries.corrections import Correction
from ncess.queries.heading import Heading
from ncess.queries.options import ContractFilter, ViewOptions, read_cutoff
from ncess.reports.exact_values import with_notices
from ncess.reports.totals import BY_SERVICE
from ncess.results import Report
from ncess_domain.calendar import WEM, Market
from projections.portfolio.services import MarketService

UNREADABLE = "unreadable"  # the summary's key for contracts whose history is damaged
_MIXED_SERVICES = (
    "These contracts are in different markets, or move demand in opposite directions, so their MW "
    "are totalled for each market and direction."
)

T = TypeVar("T")


class ContractAnswer(NamedTuple, Generic[T]):
    """Holds one contract's answer, and says how much of its stored history was used."""

    contract: str
    value: T
    market: Market
    known_at: datetime
    # The number of the last stored event used, or None if the whole contract is hypothetical.
    version: int | None
    head: str | None  # that event's hash
    # Its market, and whether it raises or lowers demand. None for a facility, which is a plant
    # whose capacity is tested, and which sells no service.
    service: MarketService | None
    rests_on_others: bool = False  # a change to another contract could change the answer
    corrections: Sequence[Correction] = ()  # all that its history has, cited or not
    msq_name: str | None = None  # its form's name for the MW promised; None for a facility


class Gathered(NamedTuple, Generic[T]):
    """Holds every contract's answer to one question, and the options that it was asked with."""

    answers: Sequence[ContractAnswer[T]]  # in order of name
    unreadable: Mapping[str, Sequence[str]]  # each damaged contract, and what is wrong
    options: ViewOptions
    # The user's choice of contracts by `form` (the standard kind of contract) and by `provider`.
    contract_filter: ContractFilter
    now: datetime

    @property
    def market(self) -> Market:
        """Return the market whose time zone the heading uses: the one that all share, or WEM."""
        markets = {answer.market for answer in self.answers}
        return markets.pop() if len(markets) == 1 else WEM

    @property
    def as_at(self) -> datetime:
        """Return the as-at in market time. It defaults to the known-at, and then to now.

        A known-at that is a version number names no time, so the as-at is then now as well.
        """
        asked = self.options.known_at if self.options.as_at is None else self.options.as_at
        if asked is None or isinstance(asked, int):  # an int is a version number
            return self.market.to_the_second(self.now)
        # A bare date means the end of that day. `flag` is the option that an error would name.
        return read_cutoff(asked, self.market, flag="--as-at")

    def headed(self, name: str, report: Report) -> Report:
        """Return the joined report with a name, heading, notices and the unreadable contracts."""
        warnings = []
        has_filter = any(self.contract_filter)  # a tuple of the values of --form and --provider
        if has_filter and not self.answers:
            warnings.append("No contract that has this report matches --form and --provider.")
        report = with_notices(report, self._notices(report), warnings)
        report = replace(report, summary={**report.summary, UNREADABLE: list(self.unreadable)})
        heading = Heading(
            market=self.market,
            now=self.now,
            as_at=self.as_at,
            # Each contract has its own known-at, and the heading shows the latest.
            known_at=max((answer.known_at for answer in self.answers), default=None),
            # `assumptions` is the interpretations in use, and `assume` is those that the user
            # overrode. Across many contracts, only the overrides are shown for both.
            assumptions=dict(self.options.assume or {}),
            assume=self.options.assume,
            what_if=self.options.what_if,
            corrections=list(chain.from_iterable(answer.corrections for answer in self.answers)),
            msq_names={
                answer.contract: answer.msq_name for answer in self.answers if answer.msq_name
            },
        )
        return heading.put_on(name, report)

    def _notices(self, report: Report) -> Iterator[str]:
        """Say which contracts are left out, and whether the rest differ in market or service."""
        if self.unreadable:
            yield f"INCOMPLETE: it leaves out {', '.join(self.unreadable)}, which can't be read."
        filters = self.contract_filter._asdict()
        if chosen := [f"{option} {value}" for option, value in filters.items() if value]:
            yield f"Only for the {' and the '.join(chosen)}."
        market = self.market
        if elsewhere := [answer for answer in self.answers if answer.market != market]:
            first = elsewhere[0]  # only this contract and its time zone are named
            others = " and others in its market" if len(elsewhere) > 1 else ""
            yield f"The times of {first.contract}{others} are in {first.market.zone}."
        services = report.summary.get(BY_SERVICE)  # an MW total for each market and direction
        if isinstance(services, list) and len(services) > 1:
            yield _MIXED_SERVICES
