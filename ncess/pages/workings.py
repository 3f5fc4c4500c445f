"""A page for each subject of `explain`: its working, and the way on to whatever it rests on."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from ncess.pages.fields import summary_of, type_words
from ncess.pages.pictures import activations, availability, money
from ncess.pages.site import ContractPages
from ncess.queries.explain import explain
from ncess.render.blocks import Facts, Linked, Listing, Onward, Page, PageBlock, Place, Sentences
from ncess.render.cells import readable
from ncess.render.content import Content
from ncess.render.page import notices, workings
from ncess.reports.scope import Scope
from ncess.reports.shapes import availability_runs
from ncess_domain.calendar import DAY, add_months, when
from ncess_domain.forms.codes import Ground
from projections.contract.replay import Replay

# Of a summary: these say which subject it is, as the page's title does.
_IDENTITY = frozenset(
    {"subject", "period", "ground", "event", "type", "at", "start", "test", "point"}
)


def figures_of(report: Content) -> Facts:
    """What an explanation comes to, without the keys that only name its subject."""
    named = _IDENTITY | {report.summary.get("subject")}
    return Facts({key: value for key, value in report.summary.items() if key not in named})


def subject_page(site: ContractPages, place: Place) -> Page:
    report, replay = explain(site.seen, place.name), site.contract
    title, about, onward = place.name[:1].upper() + place.name[1:], "", list[Linked]()
    related: list[PageBlock] = []
    match report.summary.get("subject"):
        case "interval":
            start = report.summary["start"].replace(tzinfo=None)
            title, onward = f"The interval at {when(start)}", [*_from_interval(site, start)]
        case "day" if replay:
            day = date.fromisoformat(report.summary["period"])
            title, about = f"{day:%A} {day.day} {day:%B %Y}", "What this Trading Day earned."
            onward, related = [*_from_day(site, day)], [*_activations(site, replay, day, day)]
        case "month" if replay:
            first = date.fromisoformat(f"{report.summary['period']}-01")
            last = add_months(first, 1) - DAY
            title, about = f"{first:%B %Y}", "What this Trading Month earned, and what was billed."
            onward = [*_from_month(site, first, last)]
            related = [
                *_account(site, replay, first, last),
                *_activations(site, replay, first, last),
            ]
        case "week" if replay:
            first = date.fromisoformat(report.summary["period"][-10:])
            last = first + 6 * DAY
            title = f"The week of {first.day} {first:%B %Y}"
            about = "What this Trading Week earned, and what was billed."
            onward = [*_from_week(site, first, last)]
            related = [
                *_account(site, replay, first, last),
                *_activations(site, replay, first, last),
            ]
        case "ground" if replay:
            title = f"The ground of {readable(report.summary['ground'])}"
            related = [*_behind_ground(site, replay, report.summary["ground"])]
        case _ if point := report.summary.get("point"):
            title = f"The site {point}"
            onward = [
                Linked("Its readings", Place("reports", "readings").asking(point=point)),
                Linked("Every site", Place("reports", "sites")),
            ]
        case "security" if replay:
            related = [money.security(replay)]
            onward = [Linked("Each movement", Place("reports", "security"))]
    story = [*notices(report), figures_of(report), Sentences(report.rows, "statement")]
    return Page(title, [*story, Onward(onward), *related, *workings(report)], about, report)


def metered(site: ContractPages, first: date, last: date) -> Iterator[Linked]:
    """The way on from some days to what was measured on them."""
    for text, name in ("Baselines", "baselines"), ("Sites", "sites"), ("Readings", "readings"):
        yield from site.narrowed(text, name, first, last)
    yield Linked("The readings used, as CSV", Place("file", "readings.csv"))


def within(site: ContractPages, day: date) -> Iterator[Linked]:
    """The Trading Day and the month in which something fell."""
    if place := site.day(day):
        yield Linked(f"The day, {day}", place)
    if place := site.month(day):
        yield Linked(f"{day:%B %Y}", place)


def _from_interval(site: ContractPages, start: datetime) -> Iterator[Linked]:
    day = site.seen.market.trading_day(start)
    yield from within(site, day)
    yield from site.narrowed("The day's intervals", "required-levels", day, day)
    yield from site.narrowed("Readings", "readings", day, day)


def _from_day(site: ContractPages, day: date) -> Iterator[Linked]:
    for text, place in ("← Day before", site.day(day - DAY)), ("Day after →", site.day(day + DAY)):
        if place:
            yield Linked(text, place)
    if place := site.month(day):
        yield Linked(f"{day:%B %Y}", place)
    yield from site.narrowed("Intervals", "availability", day, day)
    yield from metered(site, day, day)


def _from_month(site: ContractPages, first: date, last: date) -> Iterator[Linked]:
    for text, day in ("← {:%B}", first - DAY), ("{:%B} →", last + DAY):
        if place := site.month(day):
            yield Linked(text.format(day), place)
    yield Linked("All invoices", Place("reports", "invoices"))
    yield from site.narrowed("Intervals", "availability", first, last)
    yield from metered(site, first, last)


def _from_week(site: ContractPages, first: date, last: date) -> Iterator[Linked]:
    if place := site.month(first) or site.month(last):
        yield Linked("Its month", place)
    yield Linked("All invoices", Place("reports", "invoices"))
    yield from site.narrowed("Intervals", "availability", first, last)
    yield from metered(site, first, last)


def _account(site: ContractPages, replay: Replay, first: date, last: date) -> Iterator[Listing]:
    """Every event about the invoices for these days."""
    entries = {
        entry.name: entry
        for period, account in replay.accounts.items()
        if period.first <= last and first <= period.last
        for entry in (*account.figures, *account.payments, *account.disagreements, *account.answers)
    }
    rows = [
        (name, each.event.at, type_words(type(each.event)), summary_of(each.event))
        for name, each in sorted(entries.items(), key=lambda item: item[1][:2])
    ]
    if rows:
        yield Listing("Invoices and payments", site.rows(("event", "at", "what", "says"), rows))


def _activations(
    site: ContractPages, replay: Replay, first: date, last: date
) -> Iterator[PageBlock]:
    trading_day = site.seen.market.trading_day
    deliveries = replay.deliveries.values()
    if found := [d for d in deliveries if first <= trading_day(d.activation.start) <= last]:
        yield activations.against_baseline(replay, found, site.charts)


def _behind_ground(site: ContractPages, replay: Replay, code: str) -> Iterator[PageBlock]:
    """The intervals that were lost in the days on which the ground was judged."""
    ground = replay.contract.form.ground_named(code)
    if ground not in (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE, Ground.NON_DELIVERY):
        return
    yield availability.rolling(replay)
    lost = [
        {name: value for name, value in run.items() if name != "msq_mw"}
        for scope in _days_behind(replay, ground)
        for run in availability_runs(site.report("availability", scope).rows)
        if run["state"] != "available"
    ]
    if lost:
        yield Listing("The intervals behind it", lost, "Each row is a run of intervals alike.")


def _days_behind(replay: Replay, ground: Ground) -> Sequence[Scope]:
    """Each occurrence's days, and those that it looked back on. With none, the latest window."""
    judged, today = replay.termination, replay.view.today
    held = [(each.opened, each.closed) for each in judged.occurrences if each.ground is ground]
    scopes: list[Scope] = []
    for opened, closed in held or [(min(today, replay.term.ends_at.date()), None)]:
        window = judged.window_on(opened)
        first = window.first_day if window else None
        if scopes and (first is None or first <= (scopes[-1].last or today)):
            first = scopes.pop().first
        scopes.append(Scope(first, closed))
    return scopes
