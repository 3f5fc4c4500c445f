"""Makes the `status` report over all contracts: a row for each contract, and their totals.

`standing` is run for each contract, perhaps in another process, and `portfolio_report` joins the
results. The store may also hold facilities: generators or groups of loads that are paid for
Capacity Credits (`credits_mw`), and have no spend or delivery. A "designation" is a period during
which a contract includes a connection point (a metered site), so two overlapping designations show
that two contracts share the point. A "service" is a market and a direction (more supply or more
demand). MW of different services are never added together.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from ncess.queries.attention import status_figures
from ncess.queries.catalogue_entry import ViewedHistory
from ncess.queries.gathered import UNREADABLE, ContractAnswer, Gathered
from ncess.render.content import MOST_URGENT, Display, Row
from ncess.reports.answers import first_few
from ncess.reports.condensed import portfolio_lines
from ncess.reports.exact_values import ExactRows, present
from ncess.reports.totals import BY_SERVICE, Totals, megawatt_totals
from ncess.results import Report
from ncess_domain.codes import Act
from ncess_domain.vocabulary import Worded
from projections.act_words import act_in_words
from projections.attention.kinds import AttentionKind
from projections.contract.analyses.roster import roster_row
from projections.contract.replay import Replay
from projections.portfolio.headlines import Headlines, headlines
from projections.portfolio.shared_points import Designation, designations, shared_points

OVERDUE_NAMED = 5  # the most overdue deadlines to list for each contract, the most urgent first
ITEMS_ON_A_CARD = 3  # the items of attention that the portfolio page words for each contract
# How columns are combined across contracts. Each string lists column names: `add` sums them, `some`
# is true if any contract's value is, and `megawatts` are summed separately for each service.
_TOTALS = Totals(
    add="spend_to_date spend_forecast delivered_mwh credits_mw",
    some="provisional",
    megawatts="contracted_mw callable_mw",
)


class _OverdueRow(NamedTuple):
    """Holds one row of the table of overdue deadlines."""

    contract: str
    due: date | None
    what: object  # the deadline's title
    clause: str
    events: Sequence[str]


class _UrgentRow(NamedTuple):
    """Holds one of a contract's most urgent items of attention, for its card on the page."""

    contract: str
    kind: AttentionKind
    subject: str | None
    what: str
    clause: str
    events: Sequence[str]
    since: date
    party: str
    duty: Act | None


class _Standing(NamedTuple):
    """Holds what one contract or facility adds to the portfolio."""

    figures: Row  # its row of the report, with values not yet rounded
    overdue: Sequence[_OverdueRow]
    most_urgent: Sequence[_UrgentRow]
    designations: Sequence[Designation]
    megawatts: Mapping[str, Fraction]  # MW to add to the totals; a key is absent if none apply


def standing(viewed: ViewedHistory) -> _Standing:
    """Return one contract's or facility's row, most urgent items, designations and MW."""
    contract, replay = viewed.history.id, viewed.replay
    opening = replay.view.opening  # the first event: the signing, or a facility's registration
    figures = {
        "contract": contract,
        **status_figures(viewed),
        # Each row cites its sources. This row cites the opening event, and that event's clause.
        "clause": replay.aggregate.clause_of(opening),
        "events": [opening.name],
        "version": viewed.version,
        "head": viewed.head,  # the hash of its latest event
    }
    agenda = viewed.agenda
    overdue = [
        _OverdueRow(
            contract,
            item.due,
            Worded(item.duty, act_in_words(item.duty, item.subject)),
            item.clause,
            item.events,
        )
        for item in first_few(agenda.of_kind(AttentionKind.OVERDUE), OVERDUE_NAMED)
        if item.duty
    ]
    most_urgent = [
        _UrgentRow(
            contract,
            item.kind,
            item.subject,
            item.what,
            item.clause,
            item.events,
            item.since,
            item.party,
            item.duty,
        )
        for item in agenda.first_of_each_kind(ITEMS_ON_A_CARD)
    ]
    if not isinstance(replay, Replay):  # a facility
        return _Standing(figures, overdue, most_urgent, designations=(), megawatts={})

    # What the operator could call on in the next service window, or None if the contract is
    # inactive.
    next_call = roster_row(replay)
    own_headlines = headlines(replay, next_call)
    # A key is left out, not set to 0, because a total that mixes services is blank. For example,
    # an ended contract for another service mustn't blank the total of the MW contracted.
    megawatts = {}
    if not replay.term.ended:
        megawatts["contracted_mw"] = own_headlines.contracted_mw
    if next_call:
        megawatts["callable_mw"] = own_headlines.callable_mw
    figures |= own_headlines._asdict()
    return _Standing(figures, overdue, most_urgent, list(designations(contract, replay)), megawatts)


def portfolio_report(gathered: Gathered[_Standing]) -> Report:
    """Join the contracts' standings in one report. A damaged contract has a row too."""
    # `present` converts exact values for output. It runs row by row, because each contract's times
    # are in the zone of its own market.
    rows = [present(answer.value.figures, answer.market.zone) for answer in gathered.answers]
    rows += [_unreadable_row(name, problems) for name, problems in gathered.unreadable.items()]
    columns = tuple(dict.fromkeys(chain(["contract"], *rows)))  # every row's keys, each once
    rows = [{column: row.get(column) for column in columns} for row in rows]
    summary = {
        "contracts": len(rows),
        "need_attention": sum(bool(row["attention"]) for row in rows),
        **_totals(gathered.answers),
    }
    overdue = [row for answer in gathered.answers for row in answer.value.overdue]
    most_urgent = [row for answer in gathered.answers for row in answer.value.most_urgent]
    tables = {
        "Overdue": ExactRows(_OverdueRow._fields, overdue),
        MOST_URGENT: ExactRows(_UrgentRow._fields, most_urgent),
    }
    return Report(
        name="status",
        summary=summary,
        columns=columns,
        rows=sorted(rows, key=itemgetter("contract")),
        tables={title: table for title, table in tables.items() if table},
        # People see a condensed line or card for each contract. JSON and CSV get every column.
        _display=Display(reshape=portfolio_lines, template="portfolio.html"),
    )


def _unreadable_row(contract: str, problems: Sequence[str]) -> Row:
    """Return the placeholder row of a contract whose stored events are damaged."""
    return {
        "contract": contract,
        "form": "unknown",  # the kind of contract
        "state": UNREADABLE,
        **dict.fromkeys(("next_deadline", "next_due", "overdue")),
        "attention": problems,
    }


def _totals(answers: Sequence[ContractAnswer[_Standing]]) -> Row:
    """Total the contracts' headline figures, and list the connection points that they share."""
    totals = _TOTALS.of({answer.contract: answer.value.figures for answer in answers})
    # Facilities are left out of the MW totals, because they have no service.
    services_and_mw = [
        (answer.service, answer.value.megawatts) for answer in answers if answer.service
    ]
    totals |= megawatt_totals(_TOTALS.megawatts.split(), services_and_mw)
    all_designations = chain.from_iterable(answer.value.designations for answer in answers)
    # These keys are always given, in this order. BY_SERVICE holds each service's MW subtotals.
    summary_keys = (*Headlines._fields, "credits_mw", BY_SERVICE)
    return {
        **{key: totals.get(key) for key in summary_keys},
        "shared_points": [point._asdict() for point in shared_points(all_designations)],
    }
