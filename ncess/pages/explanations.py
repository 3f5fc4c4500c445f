"""Builds the page for each subject of `ncess explain`, such as an interval, a month or a ground.

`explain` gives the figures, the sentences and the tables of working. This module puts a title on
them, and adds links to what they rest on, with any related pictures and tables. A Trading Day is
the market's day, which needn't start at midnight. An activation is a call on the service. A ground
is a reason for which the contract may be terminated, and an occurrence is a spell in which one
held. A replay holds everything worked out from the contract's events.

A `Place` identifies a page or a file, and `Linked` is a text that links to one. `pages` builds the
pages of one contract, or of one facility (a generator or a group of loads, whose capacity is
tested). Its `links_to_report` gives no link to a report that the contract or facility lacks.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from ncess.pages.contract_pages import ContractPages
from ncess.pages.pictures import activations, availability, money
from ncess.queries.explain import explain
from ncess.render.blocks import (
    Facts,
    Linked,
    Listing,
    Page,
    PageBlock,
    Place,
    RelatedLinks,
    Sentences,
)
from ncess.render.cells import readable
from ncess.render.content import Content
from ncess.render.page import notices, working_tables
from ncess.reports.condensed import availability_runs
from ncess.reports.scope import Scope
from ncess_domain.calendar import DAY, add_months, format_time
from ncess_domain.codes import Ground
from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry, replay_order
from projections.contract.payments.invoices import Account
from projections.contract.replay import Replay

# These keys of an explanation's summary only name its subject, as the page's title does.
_KEYS_THAT_NAME_THE_SUBJECT = frozenset(
    {"subject", "period", "ground", "event", "type", "at", "start", "test", "point"}
)
_GROUNDS_FROM_LOST_INTERVALS = (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE, Ground.NON_DELIVERY)


class _Additions(NamedTuple):
    """This holds what a page adds to an explanation. Each kind of subject adds its own things."""

    title: str
    about: str = ""  # a line under the title
    links: Sequence[Linked] = ()
    blocks: Sequence[PageBlock] = ()  # pictures and tables, shown before the working


def explanation_page(pages: ContractPages, place: Place) -> Page:
    """Build the page of the subject that a place names, such as "2026-02" or "security"."""
    explanation = explain(pages.viewpoint, place.name)
    additions = _additions_for(pages, place.name, explanation)
    blocks = [
        *notices(explanation),
        key_figures(explanation),
        Sentences(explanation.rows, "statement"),
        RelatedLinks(additions.links),
        *additions.blocks,
        *working_tables(explanation),
    ]
    return Page(additions.title, blocks, additions.about, explanation)


def key_figures(explanation: Content) -> Facts:
    """Return the figures in an explanation's summary, without those that name its subject."""
    summary = explanation.summary
    # The kind of subject may be a key too: a summary whose "subject" is "day" has a key "day".
    left_out = _KEYS_THAT_NAME_THE_SUBJECT | {summary.get("subject")}
    return Facts({key: value for key, value in summary.items() if key not in left_out})


def links_to_measurements(pages: ContractPages, first: date, last: date) -> Iterator[Linked]:
    """Yield links to the reports that show how delivery was measured on some days.

    A baseline is what the sites would have used with no activation. The last link is to a file of
    readings that isn't limited to these days, and that only an exported audit pack has.
    """
    yield from pages.links_to_report("Baselines", "baselines", first, last)
    yield from pages.links_to_report("Sites", "sites", first, last)
    yield from pages.links_to_report("Readings", "readings", first, last)
    yield Linked("The readings used, as CSV", Place("file", "readings.csv"))


def links_to_day_and_month(pages: ContractPages, day: date) -> Iterator[Linked]:
    """Yield links to a Trading Day and to its month, if they have pages."""
    if place := pages.place_of_day(day):
        yield Linked(f"The day, {day}", place)
    if place := pages.place_of_month(day):
        yield Linked(f"{day:%B %Y}", place)


def events_of_account(account: Account) -> Sequence[Entry[Event]]:
    """Return every event about one period's invoice: its versions, payments and disputes."""
    invoice_versions = account.figures
    return (*invoice_versions, *account.payments, *account.disagreements, *account.answers)


def _additions_for(pages: ContractPages, subject_name: str, explanation: Content) -> _Additions:
    """Return the additions for this kind of subject, or only a title for any other kind."""
    summary = explanation.summary
    replay = pages.contract  # its replay; None for a facility, which has no money and no grounds
    plain_title = subject_name[:1].upper() + subject_name[1:]
    match summary.get("subject"):
        case "interval":
            return _for_interval(pages, summary["start"].replace(tzinfo=None))
        case "day" if replay:
            return _for_day(pages, replay, date.fromisoformat(summary["period"]))
        case "week" if replay:
            first_day = summary["period"][-len("YYYY-MM-DD") :]  # a week's name ends with it
            return _for_week(pages, replay, date.fromisoformat(first_day))
        case "month" if replay:
            return _for_month(pages, replay, date.fromisoformat(f"{summary['period']}-01"))
        case "ground" if replay:
            blocks = list(_intervals_behind_ground(pages, replay, summary["ground"]))
            return _Additions(f"The ground of {readable(summary['ground'])}", blocks=blocks)
        case "security" if replay:  # the provider's bank guarantee
            link = Linked("Each movement", Place("reports", "security"))
            return _Additions(plain_title, links=[link], blocks=[money.draw_security(replay)])
    if connection_point := summary.get("point"):
        return _for_site(connection_point)
    return _Additions(plain_title)


def _for_interval(pages: ContractPages, start: datetime) -> _Additions:
    """Return an interval's title, and links to its day, its month and its readings."""
    day = pages.viewpoint.market.trading_day(start)
    links = [
        *links_to_day_and_month(pages, day),
        # Only a facility has this report, which shows the MW that it had to reach in each interval.
        *pages.links_to_report("The day's intervals", "required-levels", day, day),
        *pages.links_to_report("Readings", "readings", day, day),
    ]
    return _Additions(f"The interval at {format_time(start)}", links=links)


def _for_day(pages: ContractPages, replay: Replay, day: date) -> _Additions:
    """Return a day's title, links to its neighbours and details, and its activations' charts."""
    neighbours = {
        "← Day before": pages.place_of_day(day - DAY),
        "Day after →": pages.place_of_day(day + DAY),
        f"{day:%B %Y}": pages.place_of_month(day),
    }
    links = [Linked(text, place) for text, place in neighbours.items() if place]
    links.extend(pages.links_to_report("Intervals", "availability", day, day))
    links.extend(links_to_measurements(pages, day, day))
    return _Additions(
        title=f"{day:%A} {day.day} {day:%B %Y}",
        about="What this Trading Day earned.",
        links=links,
        blocks=list(_activation_charts(pages, replay, day, day)),
    )


def _for_week(pages: ContractPages, replay: Replay, first: date) -> _Additions:
    """Return a week's title, links to its month and details, its invoices and its activations."""
    last = first + 6 * DAY
    links = []
    if month := pages.place_of_month(first) or pages.place_of_month(last):
        links.append(Linked("Its month", month))
    links.extend(_links_to_period_details(pages, first, last))
    return _Additions(
        title=f"The week of {first.day} {first:%B %Y}",
        about="What this Trading Week earned, and what was billed.",
        links=links,
        blocks=list(_invoices_and_activations(pages, replay, first, last)),
    )


def _for_month(pages: ContractPages, replay: Replay, first: date) -> _Additions:
    """Return a month's title, links to its neighbours and details, its invoices and activations."""
    last = add_months(first, 1) - DAY
    neighbours = {
        f"← {first - DAY:%B}": pages.place_of_month(first - DAY),
        f"{last + DAY:%B} →": pages.place_of_month(last + DAY),
    }
    links = [Linked(text, place) for text, place in neighbours.items() if place]
    links.extend(_links_to_period_details(pages, first, last))
    return _Additions(
        title=f"{first:%B %Y}",
        about="What this Trading Month earned, and what was billed.",
        links=links,
        blocks=list(_invoices_and_activations(pages, replay, first, last)),
    )


def _for_site(connection_point: str) -> _Additions:
    """Return the title of one of the provider's sites, and links to its readings and all sites."""
    links = [
        Linked("Its readings", Place("reports", "readings").with_options(point=connection_point)),
        Linked("Every site", Place("reports", "sites")),
    ]
    return _Additions(f"The site {connection_point}", links=links)


def _links_to_period_details(pages: ContractPages, first: date, last: date) -> Iterator[Linked]:
    """Yield links to the invoices, and to the intervals and measurements of a week or a month."""
    yield Linked("All invoices", Place("reports", "invoices"))
    yield from pages.links_to_report("Intervals", "availability", first, last)
    yield from links_to_measurements(pages, first, last)


def _invoices_and_activations(
    pages: ContractPages, replay: Replay, first: date, last: date
) -> Iterator[PageBlock]:
    """Yield a table of the events about these days' invoices, and charts of their activations."""
    entries_by_name = {}  # a revision is listed twice in its account if it answers a dispute
    for period, account in replay.accounts.items():
        if period.first <= last and first <= period.last:
            for entry in events_of_account(account):
                entries_by_name[entry.name] = entry
    if entries_by_name:
        entries = sorted(entries_by_name.values(), key=replay_order)
        yield Listing("Invoices and payments", pages.event_rows(entries))
    yield from _activation_charts(pages, replay, first, last)


def _activation_charts(
    pages: ContractPages, replay: Replay, first: date, last: date
) -> Iterator[PageBlock]:
    """Yield a picture of the activations that began on these Trading Days, if any did."""
    trading_day = pages.viewpoint.market.trading_day
    deliveries = [
        delivery
        for delivery in replay.deliveries.values()
        if first <= trading_day(delivery.activation.start) <= last
    ]
    if deliveries:
        # `activation_charts` is a cache, since several pages show the same chart.
        yield activations.draw_against_baseline(replay, deliveries, pages.activation_charts)


def _intervals_behind_ground(
    pages: ContractPages, replay: Replay, ground_name: str
) -> Iterator[PageBlock]:
    """Yield a picture and a table of the lost intervals, if the ground is judged on those.

    A lost interval is one whose state isn't "available". Yield nothing for a ground that this
    contract's form (its standard set of terms) lacks, and no table if no interval was lost.
    """
    ground = replay.contract.form.ground_named(ground_name)
    if ground is None or ground not in _GROUNDS_FROM_LOST_INTERVALS:
        return
    yield availability.draw_share_lost(replay)
    rows = []
    for days in _days_behind_ground(replay, ground):
        for run in availability_runs(pages.report("availability", days).rows):
            if run["state"] != "available":
                # Leave out the column of contracted MW.
                rows.append({column: value for column, value in run.items() if column != "msq_mw"})
    if rows:
        yield Listing("The intervals behind it", rows, "Each row is a run of intervals alike.")


def _days_behind_ground(replay: Replay, ground: Ground) -> Sequence[Scope]:
    """Return the spans of days on which a ground was judged, merged where they overlap.

    Availability is judged each day over a rolling window of the days before. Each occurrence gives
    a span, from the start of the window on the day it opened to the day on which it closed. If the
    ground has never held, the span is the latest window. If the contract has no rolling window, the
    span has no first day, and so starts with the service. A span with no last day runs to today.
    """
    termination = replay.termination
    today = replay.view.today
    spells = [
        (occurrence.opened, occurrence.closed)
        for occurrence in termination.occurrences
        if occurrence.ground is ground
    ]
    if not spells:
        latest_day = min(today, replay.term.ends_at.date())
        spells = [(latest_day, None)]
    spans: list[Scope] = []
    for opened, closed in spells:
        window = termination.window_on(opened)
        first_day = window.first_day if window else None
        if spans:
            previous_last_day = spans[-1].last or today
            if first_day is None or first_day <= previous_last_day:  # merge with the previous span
                first_day = spans.pop().first
        spans.append(Scope(first_day, closed))
    return spans
