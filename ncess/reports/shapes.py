"""Rows that people are shown in place of a long or wide report's own."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from ncess.render.cells import readable, spelt
from ncess.render.content import Lines, Row
from ncess_domain.attachments import Attachment
from ncess_domain.calendar import when
from ncess_domain.exact import counted, rounded

_LISTED_IN_THE_LOG = 6  # items of a long list, such as the holidays

_VERIFICATION = {"verified": "verified", "open": "not yet verified", "missed": "unverified"}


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
            subject = Lines([f"{len(rest) + 1:,} from", f"{readable(subject)} to", last])
        yield {key: subject if key == "subject" else first[key] for key in first if key != "clause"}


def sensitivity_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Each reading as one sentence, over what `--assume` takes for it."""
    for row in rows:
        name, choice = row["name"], row["choice"]
        moves = [*map(readable, row["termination_changes"]), *row["other_changes"]]
        yield {
            "interpretation": Lines([f"{readable(name)} {readable(choice)}", f"({name}={choice})"]),
            "total_change": row["total_change"],
            "forfeited_change": row["forfeited_change"],
            "also_moves": Lines(moves) or None,
        }


def log_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Each record with its correction or retraction directly under it."""
    first_seen: dict[str, int] = {}
    places: dict[int, int] = {}
    for row in rows:
        places[row["version"]] = first_seen.setdefault(row["name"], row["version"])
        if target := row["retracts"]:
            places[row["version"]] = places.get(target) or target
    return map(_log_line, sorted(rows, key=lambda row: places[row["version"]]))


def store_log_lines(rows: Sequence[Row]) -> Iterator[Row]:
    for row in rows:
        line = _log_line(row)
        contract = Lines([row["contract"], f"v{line.pop('version')}"])
        yield {"no.": row["position"], "contract": contract, **line}


def _log_line(row: Row) -> dict[str, object]:
    said = row["changes"] or [_brief(name, value) for name, value in row["fields"].items()]
    notes = [
        row["replaces"] and f"CORRECTS v{row['replaces']}",
        row["standing"] != "in force" and row["standing"].upper().replace(" V", " v"),
        *said,
        *(f"{name}: {readable(row[name])}" for name in ("reason", "note", "evidence") if row[name]),
        *(f"attached: {Attachment.parse(each).name}" for each in row["attachments"]),
    ]
    name = "" if row["name"] == f"v{row['version']}" else f"{row['name']}, "
    late = row["days_late"] and f"{counted(row['days_late'], 'day')} late"
    recorded = [when(row["recorded_at"]), late, row["actor"]] if row["hash"] else ["WHAT-IF"]
    return {
        "version": row["version"],
        "recorded": Lines(filter(None, recorded)),
        "event": Lines([row["type"], f"{name}at {readable(row['at'])}"]),
        "says": "; ".join(filter(None, notes)),
    }


def portfolio_lines(rows: Sequence[Row]) -> Iterator[Row]:
    for row in rows:
        available = row.get("window_availability_pct")  # the figure that a ground turns on
        available = row.get("availability_pct") if available is None else available
        # A contract's next duty, and not a right that is about to lapse.
        duty = row.get("next_duty_due"), row.get("next_duty")
        due = duty if row.get("msq_mw") is not None else (row["next_due"], row["next_deadline"])
        yield {
            "contract": Lines([row["contract"], row["form"]]),
            "state": Lines([row["state"], *_facility_standing(row)]),
            "available": None if available is None else f"{rounded(available, 2)}%",
            "may_terminate": row.get("open_grounds") or row.get("eligible"),
            "security_at_risk": row.get("security_at_risk"),
            "due_next": due[0] and Lines(map(readable, due)),
            "attention": row["attention"],
        }


def _facility_standing(row: Row) -> Iterator[str]:
    if row.get("credits_mw") is not None:
        yield f"{readable(row['credits_mw'])} MW credits"
    if verification := row.get("verification"):
        yield _VERIFICATION[verification]


def _brief(name: str, value: object) -> str:
    if isinstance(value, list | dict) and len(value) > _LISTED_IN_THE_LOG:
        return f"{name}: {len(value)} items"
    if (
        name in ("index", "blocks", "file_digests", "layouts", "net_of")
        or value is False
        or value in ([], {})
    ):
        return ""
    return f"{name}: {spelt(value)}"
