"""Words the corrections of the events that a report cites: when each was made, and by whom.

A correction is a row of `Report.corrected`. It names the user who recorded it, and anyone else on
whose behalf that was done. A record from before ncess kept the user has only the name that was
typed. A "supposed" correction is in a what-if, so nobody has recorded it.
"""

from collections.abc import Iterator, Sequence

from ncess.render.content import Row
from ncess_domain.exact import counted
from ncess_domain.wording import long_date, name_a_few

CORRECTED_EVENTS = "Corrected events"  # the title of a page's table, or of a workbook's sheet
MOST_SENTENCES = 5  # so that many corrections don't swamp the figures above them
_MOST_EVENTS_NAMED = 4  # in one sentence


def by_whom(recorded_by: str | None, on_behalf_of: str | None) -> str:
    """Return words such as "by jo on behalf of sam", to follow "recorded" or "corrected"."""
    if recorded_by and on_behalf_of:
        return f"by {recorded_by} on behalf of {on_behalf_of}"
    if recorded_by:
        return f"by {recorded_by}"
    return f"in the name of {on_behalf_of}" if on_behalf_of else "by an unknown user"


def correction_sentences(corrections: Sequence[Row], *, name_contracts: bool) -> Iterator[str]:
    """Yield a few sentences about corrections, the latest first, and then count any others.

    Events that one person corrected on one day share a sentence.
    """
    events_by_occasion: dict[str, dict[str, None]] = {}  # the inner dictionary is an ordered set
    for row in sorted(corrections, key=_order_of_recording):
        name = f"{row['event']} of {row['contract']}" if name_contracts else row["event"]
        occasion = _occasion(row)
        # Taking the occasion out and putting it back keeps the latest one last.
        events_by_occasion[occasion] = events_by_occasion.pop(occasion, {})
        events_by_occasion[occasion][name] = None
    latest_first = list(reversed(events_by_occasion.items()))
    for occasion, names in latest_first[:MOST_SENTENCES]:
        verb = "was" if len(names) == 1 else "were"
        yield f"{name_a_few(names, _MOST_EVENTS_NAMED)} {verb} corrected {occasion}."
    if earlier := {name for _, names in latest_first[MOST_SENTENCES:] for name in names}:
        yield f"The log has earlier corrections, of {counted(len(earlier), 'event')}."


def _order_of_recording(correction: Row) -> tuple[bool, object]:
    """Return a key that sorts corrections by time, with those of a what-if last."""
    return correction["supposed"], correction["corrected_at"] or 0


def _occasion(correction: Row) -> str:
    """Say when and by whom a correction was made."""
    if correction["supposed"]:
        return "only in the what-if"
    person = by_whom(correction["recorded_by"], correction["on_behalf_of"])
    return f"on {long_date(correction['corrected_at'])} {person}"


def rows_to_show(corrections: Sequence[Row], *, name_contracts: bool) -> list[Row]:
    """Return the corrections as the rows of a page's table, without columns that say nothing."""
    if not corrections:
        return []
    columns = [key for key in corrections[0] if any(row[key] for row in corrections)]
    if not name_contracts:
        columns.remove("contract")
    return [{column: row[column] for column in columns} for row in corrections]
