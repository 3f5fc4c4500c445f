"""What people are shown of a report, where that is less than all of it.

JSON, CSV and XLSX always hold every row and column.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any

from ncess.render.cells import readable, spelt
from ncess.results import Report
from ncess_domain.calendar import when

Row = Mapping[str, Any]

_LISTED_IN_THE_LOG = 6  # items of a long list, such as the holidays

_VERIFICATION = {"verified": "verified", "open": "not yet verified", "missed": "unverified"}

# The columns that fit a terminal.
COLUMNS = {
    "security": "at movement amount unforfeited outstanding recovered clause events",
    "termination": "ground subject opened closed closed_by standing clause events",
    "deadlines": "due what subject party state clause events",
    "findings": "at ref clause message",
    "decisions": "at ref decision held_then holds_with_hindsight clause detail",
    "baselines": "activation selected_days passed_over adjustment_mwh rrmse_pct clause",
    "delivery": "activation start required_mw baseline_mwh metered_mwh delivered_mw outcome",
    "tests": "start kind test fuel indicated determined capability_mw clause detail",
    "verification": "from fuel state verified_at by clause events",
    "publication": "quarter test start determined delayed delay_reason published_on",
    "required-levels": "start temperature_c required_mw metered_mw capability_mw reached test",
    "coverage": "point from to state intervals waiting",
    "payments": "from availability activation pre_activation termination total gst "
    "security_recovered",
    "invoices": "month entitled invoiced difference paid repayable issue_due",
    "sensitivity": "name choice total_change forfeited_change termination_changes",
    "liability": "clause events",
    "inspect": "point channel intervals total_kwh from to minutes qualities missing",
    "tender": "submission eligible score rank mw awarded_mw reasons",
}


def availability_runs(rows: Sequence[Row]) -> Iterator[Row]:
    """Consecutive intervals that are alike, as one row."""

    def likeness(row: Row) -> tuple[object, ...]:
        return row["state"], row["causes"], row["msq_mw"], row["causes"] and row["events"]

    for _, group in groupby(rows, likeness):
        run = [*group]
        yield {
            "from": run[0]["start"],
            "until": run[-1]["end"],
            "intervals": len(run),
            "state": run[0]["causes"] or run[0]["state"],
            "msq_mw": run[0]["msq_mw"],
            "clause": run[0]["clause"],
            "events": [*dict.fromkeys(name for row in run for name in row["events"])],
        }


def diff_runs(rows: Sequence[Row]) -> Iterator[Row]:
    """Intervals or days that moved alike, through the same events, as one row."""
    alike: dict[str, list[Row]] = {}
    for number, row in enumerate(rows):
        in_a_series = isinstance(row["subject"], date)
        likeness = [row[key] for key in ("report", "figure", "before", "after", "events")]
        alike.setdefault(repr(likeness if in_a_series else number), []).append(row)
    for first, *rest in alike.values():
        subject = first["subject"]
        if rest:
            last = readable(rest[-1]["subject"])
            subject = f"{len(rest) + 1:,} from\n{readable(subject)} to\n{last}"
        yield {key: subject if key == "subject" else first[key] for key in first if key != "clause"}


def log_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Each record with its correction or retraction directly under it."""
    first_seen: dict[str, int] = {}
    places: dict[int, int] = {}
    for row in rows:
        places[row["version"]] = first_seen.setdefault(row["name"], row["version"])
        if row["standing"].startswith("retracts v"):
            target = int(row["standing"].removeprefix("retracts v"))
            places[row["version"]] = places.get(target, target)
    for row in sorted(rows, key=lambda row: places[row["version"]]):
        said = row["changes"] or [_brief(name, value) for name, value in row["fields"].items()]
        notes = [
            row["replaces"] and f"CORRECTS v{row['replaces']}",
            row["standing"] != "in force" and row["standing"].upper().replace(" V", " v"),
            *said,
            *(
                f"{name}: {readable(row[name])}"
                for name in ("reason", "note", "evidence")
                if row[name]
            ),
        ]
        name = "" if row["name"] == f"v{row['version']}" else f"{row['name']}, "
        yield {
            "version": row["version"],
            "recorded": f"{when(row['recorded_at'])}\n{row['actor'] or ''}".strip(),
            "event": f"{row['type']}\n{name}at {readable(row['at'])}",
            "says": "; ".join(filter(None, notes)),
        }


def portfolio_lines(rows: Sequence[Row]) -> Iterator[Row]:
    for row in rows:
        available = row.get("availability_pct")
        yield {
            "contract": f"{row['contract']}\n{row['form']}",
            "state": "\n".join([row["state"], *_facility_standing(row)]),
            "available": None if available is None else f"{available:.1f}%",
            "may_terminate": row.get("open_grounds") or row.get("eligible"),
            "security_at_risk": row.get("security_at_risk"),
            "due_next": row["next_due"] and f"{row['next_due']}\n{row['next_deadline']}",
            "attention": row["attention"],
        }


def _facility_standing(row: Row) -> Iterator[str]:
    if row.get("credits_mw") is not None:
        yield f"{readable(row['credits_mw'])} MW credits"
    if verification := row.get("verification"):
        yield _VERIFICATION[verification]


def _reshaper(report: Report) -> Callable[[Sequence[Row]], Iterator[Row]] | None:
    if report.name == "status" and not report.contract:
        return portfolio_lines
    return {"availability": availability_runs, "diff": diff_runs, "log": log_lines}.get(report.name)


def is_reshaped(report: Report) -> bool:
    return _reshaper(report) is not None


def shown(report: Report) -> Sequence[Row]:
    if reshape := _reshaper(report):
        return [*reshape(report.rows)]
    wanted = COLUMNS[report.name].split() if report.name in COLUMNS else report.columns
    columns = [column for column in wanted if column in report.columns]
    return [{column: row[column] for column in columns} for row in report.rows]


def shown_table(rows: Sequence[Row]) -> Sequence[Row]:
    """One of a report's tables of workings."""
    return [*log_lines(rows)] if rows and "recorded_at" in rows[0] else rows


def _brief(name: str, value: object) -> str:
    if isinstance(value, list | dict) and len(value) > _LISTED_IN_THE_LOG:
        return f"{name}: {len(value)} items"
    if name in ("index", "blocks", "file_digests") or value is False or value in ([], {}):
        return ""
    return f"{name}: {spelt(value)}"
