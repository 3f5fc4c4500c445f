"""Resolving the zone of a table's times, from its titles, headings, columns and portal."""

import re
from datetime import timezone, tzinfo

import numpy as np

from ncess.intake.meter.market_time import offset_at
from ncess.intake.meter.resolve.draft import IF_MISLABELLED, DraftLayout, called, or_ignore
from ncess.intake.meter.times import NO_OFFSET
from ncess.intake.spelling import quoted
from ncess.intake.zones import LOCAL_TIME, UNCLEAR_ZONE, ZONE_MENTION, is_zone, zone_named, zones_in
from ncess_domain.calendar import WEM
from ncess_domain.meter.grid import DAY_MINUTES, moment_of

_OF_ZONES = re.compile("time_?zone|^(zone|tz)$|offset")
_LEAVE_OUT = "Leave out --zone, and any zone in a layout file."
_IF_SAVING = (
    "If they did, as Jemena's do, give your city's zone, as in --zone Australia/Melbourne. "
    "If they didn't, as AusNet's don't, give their offset, as in --zone +10:00."
)
_SAVING_ZONE = "Australia/Sydney"  # every state that has daylight saving changes on its days


def place_zones(draft: DraftLayout) -> None:
    """Find a column that gives each row's zone."""
    for column in list(draft.unplaced()):
        if draft.has("zone") or not (texts := column.texts()):
            continue
        is_headed = _OF_ZONES.search(column.name)
        if all(is_zone(text) and (is_headed or ZONE_MENTION.fullmatch(text)) for text in texts):
            draft.assign(column, "zone")
        elif is_headed and not draft.flags.zone:
            odd = min(text for text in texts if not is_zone(text))
            draft.ask(
                f"The {called(column)} has {quoted(odd)}, which isn't a zone that is known.",
                f"If it is the zone of the times, give that with --zone. {or_ignore(column)}",
            )


def settle_zone(draft: DraftLayout) -> None:
    """Use the zone that the file names. Ask if it names several, or if a flag contradicts it."""
    times = draft.times
    flagged, column = draft.flags.zone, draft.has("zone")
    if times.offsets is not None and (times.offsets != NO_OFFSET).all() and not column:
        return
    days = np.unique(draft.distinct_minutes // DAY_MINUTES)
    noons = [moment_of(day * DAY_MINUTES + DAY_MINUTES // 2) for day in days.tolist()]

    def offsets(zone: str | tzinfo) -> tuple[int, ...]:
        clock = zone_named(zone) if isinstance(zone, str) else zone
        return tuple(offset_at(clock, noon) for noon in noons)

    if column:
        named = sorted(column.texts())
        if flagged and offsets(flagged)[0] not in {offsets(zone)[0] for zone in named}:
            problem = f"The {called(column)} says {named[0]}, but --zone says {flagged}."
            draft.ask(problem, f"{_LEAVE_OUT} {or_ignore(column)}")
        if times.offsets is not None and (times.offsets != NO_OFFSET).all():
            return
    else:
        named = [draft.portal_zone] if draft.portal_zone else []
    texts = _texts_about_times(draft)
    mentions = [mention for text in texts for mention in zones_in(text)]
    named += [zone for zone, is_doubtful in mentions if not is_doubtful]
    # A place's name comes first, since it stays right when the clocks change.
    named.sort(key=lambda zone: isinstance(zone_named(zone), timezone))
    distinct = {offsets(zone) for zone in named}

    if flagged:
        contradicts = len(distinct) == 1 and offsets(flagged) not in distinct
        if contradicts and not draft.flags.accepts("labels"):
            problem = f"The file says {named[0]}, but --zone says {flagged}."
            draft.ask(problem, f"{_LEAVE_OUT} {IF_MISLABELLED}")
    elif len(distinct) == 1:
        draft.keys["zone"] = named[0]
    elif distinct:
        problem = f"It names more than one zone: {', '.join(dict.fromkeys(named))}."
        _ask_for_zone(draft, problem, named[0])
    elif others := [z for z, _ in mentions if offsets(z) != offsets(draft.setting.zone or z)]:
        problem = f"A title mentions {others[0]}, and its times may or may not be in that zone."
        _ask_for_zone(draft, problem, others[0])
    elif not mentions and (unclear := next(filter(UNCLEAR_ZONE.search, texts), None)):
        _ask_for_zone(draft, f"{quoted(unclear)} seems to name a zone, but not clearly.", "AEST")
    elif offsets(_SAVING_ZONE) != offsets("AEST"):
        says_local = draft.setting.zone != WEM.zone and any(map(LOCAL_TIME.search, texts))
        if draft.flags.needs_zone or says_local:
            problem = (
                "It has dates in daylight saving, and its times may have moved with the clocks."
            )
            _ask(draft, problem, _IF_SAVING)


def _ask_for_zone(draft: DraftLayout, problem: str, example: str) -> None:
    remedy = (
        f"Give the zone of its times, as in --zone {example}, or a fixed offset such as +10:00."
    )
    _ask(draft, problem, remedy)


def _ask(draft: DraftLayout, problem: str, remedy: str) -> None:
    draft.ask(problem, remedy)
    draft.keys["zone"] = "UTC"  # so that the checks don't ask again


def _texts_about_times(draft: DraftLayout) -> list[str]:
    """List the titles, and the headings that could say the zone of the times."""
    columns = draft.having("time", "date", "end", "interval-number")
    own = [text for column in columns for text in (column.heading, column.subheading)]
    if any(next(zones_in(text), None) for text in own):
        return own  # a title may be about another column of times
    # A note may be written in the header's row, over a column that has nothing in it.
    notes = [column.heading for column in draft.having("unused") if not column.texts()]
    notes = [note for note in notes if ZONE_MENTION.search(note)]
    return [*own, *draft.table.titles, *notes]
