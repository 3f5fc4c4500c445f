"""Condenses long or wide reports into rows that people can read in a terminal or on a page.

Each public function takes the rows of one report, as mappings by column, and returns the rows to
show in their place. JSON and CSV keep the report's own rows. `Lines` is a cell of several lines,
and `readable` writes any value as text. A row's "events" are the names of the events behind it,
and its "clause" is the number of the contract's clause that applies.

The log lists stored events, each with a version number and a name: the user's "ref", or else
its version, as in v12. `msq_mw` is the MW contracted. A facility is a generator or a group of loads
that is paid for credits (MW), and is "verified" once it has shown that it can deliver them.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from ncess.render.cells import readable, stored_value_text
from ncess.render.content import Lines, Row
from ncess_domain.attachments import Attachment
from ncess_domain.calendar import format_time
from ncess_domain.exact import counted, rounded

_MOST_ITEMS_IN_THE_LOG = 6  # a longer list, such as the holidays, is only counted
# These fields of an import event are technical details of how its file was read and stored.
_FIELDS_LEFT_OUT_OF_THE_LOG = ("index", "blocks", "file_digests", "layouts", "net_of")

_VERIFICATION_WORDS = {"verified": "verified", "open": "not yet verified", "missed": "unverified"}


def availability_runs(rows: Sequence[Row]) -> Iterator[Row]:
    """Condense the `availability` report, by merging each run of similar consecutive intervals."""

    def likeness(row: Row) -> tuple[object, ...]:
        """Return the key that a run's intervals share.

        Only an unavailable interval has causes. Its events are part of the key, so that two outages
        in a row stay apart, whereas available intervals merge whichever events they cite.
        """
        outage_events = row["events"] if row["causes"] else None
        return row["state"], row["causes"], row["msq_mw"], outage_events

    for _, group in groupby(rows, likeness):
        run = list(group)
        yield {
            "from": run[0]["start"],
            "until": run[-1]["end"],
            "intervals": len(run),
            # For an unavailable run, its causes say more than the word "unavailable" would.
            "state": run[0]["causes"] or run[0]["state"],
            "msq_mw": run[0]["msq_mw"],
            "clause": run[0]["clause"],
            "events": list(dict.fromkeys(name for row in run for name in row["events"])),
        }


def diff_runs(rows: Sequence[Row]) -> Iterator[Row]:
    """Merge the rows of `diff` that show the same change, for different intervals or days.

    A row says that one figure of a report went from "before" to "after". Its subject is what the
    figure belongs to. Only rows whose subject is a day or an interval are merged, and they needn't
    be consecutive. The "clause" column is left out.
    """
    groups: dict[str | int, list[Row]] = {}
    for position, row in enumerate(rows):
        if isinstance(row["subject"], date):  # an interval's start is a datetime, so a date too
            likeness = [row[column] for column in ("report", "figure", "before", "after", "events")]
            groups.setdefault(repr(likeness), []).append(row)  # as text, since lists can't be keys
        else:
            groups[position] = [row]  # a key that no other row has
    for group in groups.values():
        line = {column: value for column, value in group[0].items() if column != "clause"}
        if len(group) > 1:
            first, last = readable(group[0]["subject"]), readable(group[-1]["subject"])
            # Three lines, such as "12 from", "2026-01-05 to" and "2026-01-20".
            line["subject"] = Lines([f"{len(group):,} from", f"{first} to", last])
        yield line


def sensitivity_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield a line for each alternative meaning of an ambiguous clause, with what it would change.

    The first cell names the alternative in words, and then as name=choice for the `--assume` flag.
    """
    for row in rows:
        name, choice = row["name"], row["choice"]
        moved_grounds = row["termination_changes"]  # the rights to terminate whose dates would move
        other_changes = [*map(readable, moved_grounds), *row["other_changes"]]
        yield {
            "interpretation": Lines([f"{readable(name)} {readable(choice)}", f"({name}={choice})"]),
            "total_change": row["total_change"],  # in what the provider earns
            "forfeited_change": row["forfeited_change"],  # in what it loses from its guarantee
            "also_moves": Lines(other_changes) if other_changes else None,
        }


def log_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Return the lines of one contract's log, with corrections and retractions under their events.

    Each record has a version, and a correction has the name of the event that it corrects. A
    retraction's "retracts" is the version that it cancels.
    """
    first_version_by_name: dict[str, int] = {}
    listed_under: dict[int, int] = {}  # from each version to the first version of its event
    for row in rows:
        version, retracted = row["version"], row["retracts"]
        listed_under[version] = first_version_by_name.setdefault(row["name"], version)
        if retracted:
            # List a retraction with the event that it cancels. If that event was filtered out of
            # `rows`, list the retraction where the cancelled version would have been.
            listed_under[version] = listed_under.get(retracted) or retracted
    return map(_log_line, sorted(rows, key=lambda row: listed_under[row["version"]]))


def store_log_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the lines of the whole store's log, each with its position and its contract."""
    for row in rows:
        line = _log_line(row)
        version = line.pop("version")
        yield {"no.": row["position"], "contract": Lines([row["contract"], f"v{version}"]), **line}


def _log_line(row: Row) -> dict[str, object]:
    """Condense one record of a log into four columns."""
    dated = f"at {readable(row['at'])}"
    if row["name"] != f"v{row['version']}":  # an event with no ref is named for its version
        dated = f"{row['name']}, {dated}"
    return {
        "version": row["version"],
        "recorded": Lines(_recording_details(row)),
        "event": Lines([row["type"], dated]),
        "says": "; ".join(_record_contents(row)),
    }


def _recording_details(row: Row) -> Iterator[str]:
    """Yield when a record was stored, how late, by whom, and for whom if that is someone else."""
    if not row["hash"]:  # a hypothetical event, which was never stored
        yield "WHAT-IF"
        return
    yield format_time(row["recorded_at"])
    if row["days_late"]:  # the days between when the event happened and when it was stored
        yield f"{counted(row['days_late'], 'day')} late"
    if row["recorded_by"]:
        yield f"by {row['recorded_by']}"
    if row["on_behalf"] or (row["actor"] and not row["recorded_by"]):
        yield f"for {row['actor']}"


def _record_contents(row: Row) -> Iterator[str]:
    """Yield the phrases that describe a record in the log.

    They say whether it corrects another or has been superseded, give its fields (or for a
    correction, its changes), and end with its notes and attachments.
    """
    if row["replaces"]:
        yield f"CORRECTS v{row['replaces']}"
    if row["standing"] != "in force":
        # "retracted by v9" becomes "RETRACTED BY v9": the "v" of a version stays in lower case.
        yield row["standing"].upper().replace(" V", " v")
    yield from row["changes"] or _brief_fields(row["fields"])
    for column in ("reason", "note", "evidence"):
        if row[column]:
            yield f"{column}: {readable(row[column])}"
    for attachment in row["attachments"]:
        yield f"attached: {Attachment.parse(attachment).name}"


def _brief_fields(fields: Row) -> Iterator[str]:
    """Yield "name: value" for each of an event's fields, or just a count for a long list or dict.

    Skip technical fields, empty lists and dicts, and flags that are off. A zero is shown.
    """
    for name, value in fields.items():
        is_empty = value is False or value in ([], {})
        if name == "form" and isinstance(value, dict):  # a whole form file
            yield f"form: {value['name']}"
        elif isinstance(value, list | dict) and len(value) > _MOST_ITEMS_IN_THE_LOG:
            yield f"{name}: {len(value)} items"
        elif not is_empty and name not in _FIELDS_LEFT_OUT_OF_THE_LOG:
            yield f"{name}: {stored_value_text(value)}"


def portfolio_lines(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield a line for each contract or facility in the `status` of the whole store.

    Contracts and facilities have different columns, so `row.get` reads those that a row may lack.
    """
    for row in rows:
        yield {
            "contract": Lines([row["contract"], row["form"]]),  # its name and its kind
            "state": Lines([row["state"], *_facility_standing(row)]),
            "available": _availability(row),
            # The reasons ("grounds") for which the buyer may terminate today. If none is listed,
            # fall back on `eligible`, which says yes or no to whether it may terminate.
            "may_terminate": row.get("open_grounds") or row.get("eligible"),
            # How much the buyer could still claim from the provider's guarantee.
            "security_at_risk": row.get("security_at_risk"),
            "due_next": _due_next(row),
            "attention": row["attention"],  # the reasons why someone should look at it
        }


def _availability(row: Row) -> str | None:
    """Show the percentage of intervals that were available.

    Prefer the figure for the recent rolling window, since it decides the right to terminate. If
    there is none, use the figure for the whole contract so far. Return None if neither exists.
    """
    pct = row.get("window_availability_pct")
    if pct is None:
        pct = row.get("availability_pct")
    return None if pct is None else f"{rounded(pct, 2)}%"


def _due_next(row: Row) -> Lines | None:
    """Show the date and title of the next deadline, or None if there is none.

    For a contract, only duties count. Deadlines by which a party merely may act are skipped.
    """
    is_contract = row.get("msq_mw") is not None  # a facility has credits in place of these MW
    if is_contract:
        due, what = row.get("next_duty_due"), row.get("next_duty")
    else:
        due, what = row["next_due"], row["next_deadline"]
    return Lines([readable(due), readable(what)]) if due else None


def _facility_standing(row: Row) -> Iterator[str]:
    """Yield a facility's credits and whether they are verified. A contract has neither."""
    if row.get("credits_mw") is not None:
        yield f"{readable(row['credits_mw'])} MW credits"
    if verification := row.get("verification"):
        yield _VERIFICATION_WORDS[verification]
