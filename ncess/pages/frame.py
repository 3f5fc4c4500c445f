"""Builds the frame around each of a contract's pages: its title, any banners, and the menus.

The server and the audit pack both call `frame_of`. The portfolio's pages reuse `report_menus`.
The audit pack is a saved copy of the pages. A `Place` names a page, and a `Linked` is text that
links to one. A facility, such as a generator whose capacity is tested, has the same frame as a
contract. `pages.viewpoint` holds the contract (its `aggregate`) and its events (its `view`) at the
time that the pages describe.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ncess.pages.contract_pages import ContractPages
from ncess.render.blocks import Frame, Linked, Menu, Place, Remark
from ncess.render.cells import label
from ncess.render.page import banners
from ncess_domain.calendar import TICK
from ncess_domain.contract.aggregate import Contract
from ncess_domain.meter.series import METER_DATA

# Any other report's title is made from its name.
_REPORT_TITLES = {"msq": "Contracted quantity", "coverage": "Meter gaps"}
_REPORTS_BY_MENU = {
    "Service": (
        "availability", "outlook", "roster", "delivery", "baselines", "credits", "verification",
        "tests", "required-levels", "sites", "readings", "coverage",
    ),
    "Money": (
        "payments", "invoices", "accounts", "security", "liability", "sensitivity", "sample",
    ),
}  # fmt: skip
_MENU_OF_OTHER_REPORTS = "Rights and duties"
_MENU_OF_JOBS = "Record"  # it shows only where its links lead somewhere: on a server that records


def frame_of(pages: ContractPages) -> Frame:
    """Return the frame that all the pages of a contract, or of a facility, share."""
    viewpoint = pages.viewpoint
    aggregate = viewpoint.aggregate
    provider: str | None
    if isinstance(aggregate, Contract):
        provider = aggregate.provider.at(viewpoint.view.as_at)  # a contract can change hands
    else:
        provider = aggregate.terms.provider
    form_title = aggregate.form.title  # of the standard contract or procedure that applies
    return Frame(
        view=pages.heading,  # a report, used here for its cutoff times and record version
        owner=Linked(viewpoint.history.id, Place("overview")),
        subtitle=f"{provider} · {form_title}" if provider else form_title,
        banners=list(_banners_with_way_back(pages)),
        menus=_contract_menus(pages),
    )


def report_title(name: str) -> str:
    """Return a report's title, such as "Required levels" for required-levels."""
    return _REPORT_TITLES.get(name) or label(name.replace("-", "_"))


def report_menus(report_names: Iterable[str]) -> Iterator[Menu]:
    """Yield menus that link to these reports, except the status, which is the front page."""
    unlisted = [name for name in report_names if name != "status"]
    for title, members in _REPORTS_BY_MENU.items():
        yield Menu(title, [_link_to_report(name) for name in members if name in unlisted])
        unlisted = [name for name in unlisted if name not in members]
    yield Menu(_MENU_OF_OTHER_REPORTS, [_link_to_report(name) for name in unlisted])


def store_menus(report_names: Iterable[str] = ()) -> list[Menu]:
    """Return the menus of a page about the whole store, with links to these reports."""
    jobs = [
        Linked("Set up a contract", Place("set-up")),
        Linked("Load a file", Place("load")),
        Linked("Close the month", Place("month-end")),
        Linked("Approve", Place("approve")),
    ]
    front = Menu("", [Linked("Portfolio", Place("portfolio"))])
    return [front, Menu(_MENU_OF_JOBS, jobs), *report_menus(report_names)]


def _link_to_report(name: str) -> Linked:
    """Return a menu's link to a report. Payments open by month, which gives a short table."""
    place = Place("reports", name)
    if name == "payments":
        place = place.with_options(by="month")
    return Linked(report_title(name), place)


def _banners_with_way_back(pages: ContractPages) -> Iterator[Remark]:
    """Yield the page's banners, adding a link to the real figures to any that warns of a what-if.

    A what-if shows hypothetical events or assumptions. Only its banner has the tone "bad".
    """
    # Empty values clear the two options that set up a what-if.
    without_what_if = Place("overview").with_options(assume="", what_if="")
    for banner in banners(pages.heading):
        links = [Linked("Back to the record", without_what_if)] if banner.tone == "bad" else []
        yield replace(banner, links=links)


def _contract_menus(pages: ContractPages) -> list[Menu]:
    """Return the menus: the overview, the reports, and the pages about the event log."""
    menus_of_reports = list(report_menus(pages.report_names))
    _narrow_readings_link(pages, menus_of_reports)
    record_links = [
        Linked("Terms", Place("terms")),
        Linked("History", Place("history")),
        Linked("What changed", Place("compare")),
        Linked("What if", Place("what-if")),
        Linked("Check it yourself", Place("record")),
    ]
    contract_id = pages.viewpoint.history.id
    month_end = Place("month-end")
    if isinstance(pages.viewpoint.aggregate, Contract):  # a facility has no month of its own
        month_end = month_end.with_options(contract=contract_id)
    jobs = [
        Linked("What happened", Place("new")),
        Linked("Load a file", Place("load")),
        Linked("Close the month", month_end),
        Linked("Approve", Place("approve").with_options(contract=contract_id)),
    ]
    return [
        Menu("", [Linked("Overview", Place("overview"))]),
        Menu(_MENU_OF_JOBS, jobs),
        *menus_of_reports,
        Menu("The record", record_links),
    ]


def _narrow_readings_link(pages: ContractPages, menus: Iterable[Menu]) -> None:
    """Make the link to the meter readings ask for only their last day, since a year is slow.

    The link is changed in place. It is left alone if no readings have been imported.
    """
    view = pages.viewpoint.view
    meter_imports = view.of(*METER_DATA)  # the events that brought in or revised readings
    if not meter_imports:
        return
    latest_import_end = max(entry.event.until for entry in meter_imports)
    readings_end = min(latest_import_end, view.as_at)  # the pages show nothing after `as_at`
    last_day = (readings_end - TICK).date()  # an end at midnight belongs to the day before
    for menu in menus:
        for link in menu.links:
            if link.place.name == "readings":
                link.place = link.place.with_options(**{"from": last_day, "to": last_day})
