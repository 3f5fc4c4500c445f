"""The pages that compare: two known-at moments, or the record and a what-if."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import yaml

from ncess.pages.fields import field_label, type_words
from ncess.pages.history import lines
from ncess.pages.reports import paged
from ncess.pages.site import ContractPages
from ncess.queries.diff import diff, horizon
from ncess.queries.reference import added_fields, field_rows, meaning_of
from ncess.queries.viewpoint import Viewpoint
from ncess.render.blocks import (
    Input,
    Linked,
    Listing,
    Onward,
    Page,
    PageBlock,
    Place,
    Question,
    Remark,
    Tile,
    Tiles,
    Verbatim,
)
from ncess.render.cells import label, readable
from ncess.render.page import notices
from ncess.results import Report
from ncess_domain.calendar import when
from ncess_domain.events.base import Event, Import, Opening
from ncess_domain.faults import Fault, NotFound

FIELD = "event."  # what starts the name of each of an event's inputs
Supposition = Sequence[Mapping[str, str]]


def compare_page(site: ContractPages, place: Place, now: datetime) -> Page:
    about, since = "Which figures have moved since the store knew less.", place.option("since")
    hint = "A time, or a version such as v12"
    blocks: list[PageBlock] = [
        Question(Place("compare"), [Input("since", "Since", since or "", hint)], "Compare")
    ]
    if not since:
        return Page(
            "What changed", [*blocks, Onward([*_appends(site)], "Or since an append")], about
        )
    report = diff(site.seen, since, now)
    recorded = site.seen.history.records[report.summary["since_version"] :]
    blocks += [*_moves(report, place), Listing("Recorded since", [*lines(site, recorded)])]
    return Page("What changed", blocks, about, report)


def _appends(site: ContractPages) -> Iterator[Linked]:
    """The latest moments at which the store learnt something, but for the last."""
    ends = {record.recorded_at: record.version for record in site.seen.stored.records}
    for moment, version in [*ends.items()][-2:-22:-1]:
        text = f"v{version}, {when(site.seen.market.local(moment))}"
        yield Linked(text, Place("compare").asking(since=f"v{version}"))


def _moves(report: Report, place: Place) -> Iterator[PageBlock]:
    change, moved = report.summary["total_change"], report.summary["figures_moved"]
    final = report.summary.get("final", True)
    note = "Without GST" if final else "Without GST, and not final"
    yield from notices(report)
    yield Tiles(
        [
            Tile(
                "Payments", f"{'+' * (change > 0)}{readable(change)}", note, "" if final else "warn"
            ),
            Tile("Intervals moved", f"{report.summary['intervals_moved']:,}"),
            Tile("Figures moved", f"{moved:,}", f"As at {readable(report.as_at)}"),
        ]
    )
    if moved:
        rows = [
            {**row, "figure": label(row["figure"])} for row in report._display.rows(report.rows)
        ]
        first = sorted(rows, key=lambda row: row["report"] not in ("status", "termination"))
        yield paged("What moved", first, place)


def what_if_page(site: ContractPages, place: Place, now: datetime) -> Page:
    """The events supposed so far, what they move, and a form for one more."""
    blocks: list[PageBlock] = []
    report = None
    if site.seen.supposed and not place.option("type"):
        report = _priced(site.seen, now)
        onward = [
            Linked(
                "See the contract with it",
                Place("overview").asking(as_at=readable(report.as_at).removeprefix("the end of ")),
            ),
            Linked("Download the event file", Place("what-if", format="yaml")),
        ]
        if site.seen.options.as_at:
            rest = Linked("Price it to the end.", Place("what-if").asking(as_at=""))
            blocks.append(Remark("It is priced only as far as the as-at.", "warn", links=[rest]))
        text = event_file(site.seen.history.id, site.supposition)
        blocks += [
            *_moves(report, place),
            Onward(onward),
            Verbatim(text, "The event file to append"),
        ]
    about = "Try an event against the contract. Nothing is stored."
    return Page("What if", [*blocks, *event_form(site, place)], about, report)


def _priced(seen: Viewpoint, now: datetime) -> Report:
    """To the contract's end, unless as-at is given."""
    if seen.options.as_at is None:
        end = horizon([seen.stored, seen.history], seen.market.local(now))
        seen = Viewpoint(seen.stored, seen.blocks, seen.options._replace(as_at=end), now)
    return diff(seen, None, now)


def event_form(site: ContractPages, place: Place) -> Iterator[PageBlock]:
    form = site.seen.aggregate.form
    kinds = {k.__name__: k for k in form.events if not issubclass(k, Import | Opening)}
    chosen = place.option("type") or ""
    choices = {name: type_words(kinds[name]) for name in sorted(kinds)}
    title = "Suppose another event" if site.seen.supposed else "Suppose an event"
    yield Question(
        Place("what-if"), [Input("type", "Its type", chosen, choices=choices)], "Choose", title
    )
    if not chosen:
        return
    if chosen not in kinds:
        raise NotFound(Fault(f"This contract can't have a {chosen}.", "Choose another type."))
    kind = kinds[chosen]
    yield Remark(
        f"{meaning_of(kind)} [{form.events[kind]}] For example: {kind.example or 'at alone'}."
    )
    today = when(site.seen.view.as_at)
    inputs = [
        each._replace(value=place.option(each.name) or today * (each.name == f"{FIELD}at"))
        for each in _inputs(site, kind)
    ]
    yield Question(Place("what-if").asking(type=chosen), inputs, "Price it")


def _inputs(site: ContractPages, kind: type[Event]) -> Iterator[Input]:
    names = ["at", *added_fields(kind), "ref", "corrects", "reason"]
    for name, spelt, required, meaning in field_rows(kind, names, [site.seen.aggregate.form]):
        options = ["true", "false"] if spelt == "true or false" else spelt.split(" / ")
        choices = {"": "", **{each: each for each in options}} if options[1:] else None
        hint = meaning if choices else f"{meaning} ({spelt})"
        yield Input(FIELD + name, field_label(name), "", hint, "text", choices, required == "yes")


def event_file(contract: str, events: Supposition) -> str:
    document = {"contract": contract, "events": [*map(dict, events)]}
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
