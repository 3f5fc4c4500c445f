"""What surrounds each of a contract's pages: whose it is, any warning, and the menu."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ncess.pages.site import ContractPages
from ncess.render.blocks import Frame, Linked, Menu, Place, Remark
from ncess.render.cells import label
from ncess.render.page import banners
from ncess_domain.calendar import TICK
from ncess_domain.contract.aggregate import Contract
from ncess_domain.meter.series import METER_DATA

_TITLES = {"msq": "Maximum quantity", "coverage": "Meter gaps"}
# A report that isn't named here is listed under the last heading.
_GROUPS = {
    "Service": "availability outlook roster delivery baselines credits verification tests "
    "required-levels sites readings coverage",
    "Money": "payments invoices security liability sensitivity sample",
    "Rights and duties": "",
}


def report_title(name: str) -> str:
    return _TITLES.get(name) or label(name.replace("-", "_"))


def report_link(name: str) -> Linked:
    place = Place("reports", name)
    return Linked(report_title(name), place.asking(by="month") if name == "payments" else place)


def frame_of(site: ContractPages) -> Frame:
    seen, aggregate = site.seen, site.seen.aggregate
    if isinstance(aggregate, Contract):
        provider: str | None = aggregate.provider.at(seen.view.as_at)
    else:
        provider = aggregate.terms.provider
    return Frame(
        site.heading,
        Linked(seen.history.id, Place("overview")),
        " · ".join(filter(None, [provider, aggregate.form.title])),
        _banners(site),
        _menus(site),
    )


def _banners(site: ContractPages) -> list[Remark]:
    real = Linked("Back to the record", Place("overview", query=(("assume", ""), ("what_if", ""))))
    return [replace(each, links=[real] * (each.tone == "bad")) for each in banners(site.heading)]


def report_menus(names: Iterable[str]) -> Iterator[Menu]:
    left = {name: None for name in names if name != "status"}
    for title, listed in _GROUPS.items():
        chosen = [name for name in listed.split() or left if name in left]
        yield Menu(title, [*map(report_link, chosen)])
        left = {name: None for name in left if name not in chosen}


def _menus(site: ContractPages) -> list[Menu]:
    front = Menu("", [Linked("Overview", Place("overview"))])
    record = [
        Linked("Terms", Place("terms")),
        Linked("History", Place("history")),
        Linked("What changed", Place("compare")),
        Linked("What if", Place("what-if")),
        Linked("Check it yourself", Place("record")),
    ]
    menus = [*report_menus(site.report_names)]
    if imports := site.seen.view.of(*METER_DATA):  # a year of readings takes a while to count
        latest = (min(max(e.event.until for e in imports), site.seen.view.as_at) - TICK).date()
        for menu in menus:
            for link in (each for each in menu.links if each.place.name == "readings"):
                link.place = link.place.asking(to=latest, **{"from": latest})
    return [front, *menus, Menu("The record", record)]
