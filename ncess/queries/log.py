"""The log of one history, or of the whole store in order of recording."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from ncess.queries.every_contract import EveryContract
from ncess.queries.options import LAST_DAY_ASKED, ViewOptions
from ncess.queries.viewpoint import Viewpoint, load_history, market_of
from ncess.queries.workers import Workers
from ncess.render.content import Display, Row
from ncess.reports.log import Line, lay_out_log, log_summary
from ncess.reports.shapes import store_log_lines
from ncess.reports.sheet import presented_rows
from ncess.results import Report
from ncess.store import chain
from ncess.store.journal import Journal
from ncess_domain.calendar import start_of
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import Blocks

LAST_POSITION = 2**63 - 1  # that a database can hold


def log_report(journal: Journal, contract: str, options: ViewOptions, now: datetime) -> Report:
    supposed = options.supposed(contract)
    history = load_history(journal, contract, options)
    # Without an as-at the log shows everything, even what is dated ahead.
    if whole := options.as_at is None:
        everything = History(contract, (*history.records, *supposed))
        last = max(start_of(each.at) for each in (everything.opening, *(r.event for r in supposed)))
        if last > market_of(everything).local(now):
            options = options._replace(as_at=last)
    seen = Viewpoint(history, Blocks(journal.block), options, now)
    return seen.headed("log", lay_out_log(seen.history, seen.aggregate, whole))


def store_log(
    journal: Journal,
    contract: str | None,
    after: int | None,
    options: ViewOptions,
    now: datetime,
) -> Report:
    """Every record past the position `after`: of one contract, if it is given."""
    if after is not None and not (isinstance(after, int) and 0 <= after <= LAST_POSITION):
        remedy = "Give the `last_position` of an earlier log, or 0."
        raise Refusal(Fault(f"{after} isn't a position.", remedy, field="--after"))
    if contract is not None:
        load_history(journal, contract, options)  # to refuse a name that isn't there
    positions, doubtful = dict[tuple[str, int], int](), set[str]()
    for each in journal.in_order(after or None):
        name, version = str(each.originator_id), each.originator_version
        if not chain.is_intact(name, version, each.topic, each.state):
            doubtful.add(name)  # even its name and version may be wrong
        if contract in (None, name) and isinstance(version, int):
            positions[name, version] = each.id
    sizes = dict(sorted(positions))  # each contract's last version
    supposed = options.what_if.records if options.what_if else {}
    sizes |= {name: records[0].version - 1 for name, records in supposed.items()}
    whole = options.as_at is None
    seeing = options._replace(as_at=LAST_DAY_ASKED) if whole else options
    found = EveryContract(journal, seeing, now, Workers()).ask(partial(_lines, whole), sizes)
    if doubtful - found.unreadable.keys():
        raise Damaged(Fault("An event of the store is damaged.", "Run `ncess verify`."))
    rows = [
        {"position": positions.get(key) if row["hash"] else None, "contract": each.contract, **row}
        for each in found.answers
        for row in (each.value if contract in (None, each.contract) else ())
        if (key := (each.contract, row["version"])) in positions or not row["hash"]
    ]
    rows.sort(key=lambda row: row["position"] or LAST_POSITION)
    last = max((row["position"] or 0 for row in rows), default=0)
    summary = {**log_summary(rows), "last_position": max(last, after or 0)}
    columns = ("position", "contract", *Line._fields)
    display = Display(reshape=store_log_lines)
    report = Report(name="log", summary=summary, columns=columns, rows=rows, _display=display)
    return found._replace(options=options).headed("log", report)


def _lines(whole: bool, seen: Viewpoint) -> Sequence[Row]:
    return presented_rows(lay_out_log(seen.history, seen.aggregate, whole).rows, seen.market.zone)
