"""Resolving the zone of a table's times, from its titles, headings, columns and portal."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import timezone, tzinfo

import numpy as np

from ncess.intake.meter.clock import offset_at
from ncess.intake.meter.layout import zone_named
from ncess.intake.meter.resolve.draft import IF_MISLABELLED, DraftLayout, called, or_ignore
from ncess.intake.meter.times import NO_OFFSET
from ncess.intake.spelling import Unreadable, quoted
from ncess_domain.calendar import WEM
from ncess_domain.meter.grid import DAY_MINUTES, moment_of

_OF_ZONES = re.compile("time_?zone|^(zone|tz)$|offset")
_PLACES = "perth|brisbane|sydney|melbourne|canberra|hobart|adelaide|darwin"
# Anything that could name a zone. `zone_named` says whether it does.
_MENTION = re.compile(
    rf"""(?P<place>(?:australia|pacific|asia|europe|america|etc)/[a-z_]+)
    | (?<![a-z])(?:
        (?P<city>{_PLACES})(?:[\ _]local)?[\ _]time
      | time[\ _]?(?:zone)?[\ _:(]+(?P<time_city>{_PLACES})
      | (?P<market>[nw]em)[\ _]?time
      | (?P<long>(?:eastern|western|central)[\ _](?:standard|daylight))
      | (?P<offset>(?:utc|gmt)\ ?[-+]\ ?[0-9]{{1,2}}(?::?[0-5][0-9])?)
      | (?:utc|gmt)(?:[\ _]?plus[\ _]?|_)?(?P<hours>[0-9]{{1,2}})(?![0-9])
      | (?P<universal>universal[\ _]time|greenwich|(?<=\()z(?=\)))
      | (?P<word>utc|gmt|zulu|a?wst|a[ec][sd]t)
    )(?![a-z])
    | (?:time|date|stamp|start|end)(?P<joined>utc|gmt|a[wec][sd]t)
    | (?:time|zone|\()[\ :]*(?P<bare>\+[0-9]{{1,2}}(?::?[0-5][0-9])?)
    | (?P<leading>utc)(?=time|date)""",
    re.IGNORECASE | re.VERBOSE,
)
_OTHER_NAMES = {"nem": "AEST", "wem": "AWST", "wst": "AWST", "zulu": "UTC"}
_AFTER_A_TIME = re.compile(r"[0-9]:[0-9]{2}(\.[0-9]+)? ?([ap]m)? ?\(?$", re.IGNORECASE)
_OF_THE_FILE = re.compile("generated|created|downloaded|exported|printed|extracted", re.IGNORECASE)
_UNCLEAR = re.compile(r"(?i:time[ _]?zone)|(?<![A-Za-z])(?:[ECP]|NZ)[SD]T(?![A-Za-z])")
_LOCAL = re.compile(r"local[ _]?(date)?[ _]?time|time[ _(]*local|daylight[ _]saving", re.IGNORECASE)
_SAVING_ZONE = "Australia/Sydney"  # every state that has daylight saving changes on its days


def place_zones(draft: DraftLayout) -> None:
    """Find a column that gives each row's zone."""
    for column in list(draft.unplaced()):
        if draft.has("zone") or not (texts := column.texts()):
            continue
        is_headed = _OF_ZONES.search(column.name)
        if all(_is_zone(text) and (is_headed or _MENTION.fullmatch(text)) for text in texts):
            draft.assign(column, "zone")
        elif is_headed and not draft.flags.zone:
            odd = min(text for text in texts if not _is_zone(text))
            draft.ask(
                f"The {called(column)} has {quoted(odd)}, which isn't a zone that is known.",
                f"If it is the zone of the times, give that with --zone. {or_ignore(column)}",
            )


def _is_zone(text: str) -> bool:
    with suppress(Unreadable):
        return bool(zone_named(text))
    return False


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
            draft.ask(problem, f"Leave out --zone. {or_ignore(column)}")
        if times.offsets is not None and (times.offsets != NO_OFFSET).all():
            return
    else:
        named = [draft.portal_zone] if draft.portal_zone else []
    texts = _texts_about_times(draft)
    mentions = [mention for text in texts for mention in _zones_in(text)]
    named += [zone for zone, is_doubtful in mentions if not is_doubtful]
    # A place's name comes first, since it stays right when the clocks change.
    named.sort(key=lambda zone: isinstance(zone_named(zone), timezone))
    distinct = {offsets(zone) for zone in named}

    if flagged:
        contradicts = len(distinct) == 1 and offsets(flagged) not in distinct
        if contradicts and not draft.flags.accepts("labels"):
            problem = f"The file says {named[0]}, but --zone says {flagged}."
            draft.ask(problem, f"Leave out --zone. {IF_MISLABELLED}")
    elif len(distinct) == 1:
        draft.keys["zone"] = named[0]
    elif distinct:
        problem = f"It names more than one zone: {', '.join(dict.fromkeys(named))}."
        _ask_for_zone(draft, problem, named[0])
    elif others := [z for z, _ in mentions if offsets(z) != offsets(draft.setting.zone or z)]:
        problem = f"A title mentions {others[0]}, and its times may or may not be in that zone."
        _ask_for_zone(draft, problem, others[0])
    elif not mentions and (unclear := next(filter(_UNCLEAR.search, texts), None)):
        _ask_for_zone(draft, f"{quoted(unclear)} seems to name a zone, but not clearly.", "AEST")
    elif offsets(_SAVING_ZONE) != offsets("AEST"):
        says_local = draft.setting.zone != WEM.zone and any(map(_LOCAL.search, texts))
        if draft.flags.needs_zone or says_local:
            problem = (
                "It has dates in daylight saving, which files like this may or may not follow."
            )
            _ask_for_zone(draft, problem, "Australia/Melbourne")


def _ask_for_zone(draft: DraftLayout, problem: str, example: str) -> None:
    remedy = (
        f"Give the zone of its times, as in --zone {example}, or a fixed offset such as +10:00."
    )
    draft.ask(problem, remedy)
    draft.keys["zone"] = "UTC"  # so that the checks don't ask again


def _texts_about_times(draft: DraftLayout) -> list[str]:
    """List the titles, and the headings that could say the zone of the times."""
    columns = draft.having("time", "date", "end", "interval-number")
    own = [text for column in columns for text in (column.heading, column.subheading)]
    if any(next(_zones_in(text), None) for text in own):
        return own  # a title may be about another column of times
    # A note may be written in the header's row, over a column that has nothing in it.
    notes = [column.heading for column in draft.having("unused") if not column.texts()]
    notes = [note for note in notes if _MENTION.search(note)]
    return [*own, *draft.table.titles, *notes]


def _zones_in(text: str) -> Iterator[tuple[str, bool]]:
    """Yield each zone that a text names, and whether it may be about something else.

    "Saved at 09:00 UTC" is about one time, and may or may not be about the readings' times.
    """
    for match in _MENTION.finditer(text):
        kind = match.lastgroup or ""
        name = match[kind]
        if kind in ("city", "time_city"):
            name = f"Australia/{name.title()}"
        elif kind == "hours":
            name = f"+{name}"
        elif kind == "universal":
            name = "UTC"
        elif kind == "long":
            name = "A{}{}T".format(*(word[0] for word in re.split("[ _]", name.upper())))
        elif kind != "place":
            name = _OTHER_NAMES.get(name.lower(), name.upper().replace(" ", ""))
        if _is_zone(name):
            clause = re.split(r"[.;] ", text[: match.start()])[-1]
            is_of_the_file = _OF_THE_FILE.search(clause) and "times" not in clause.lower()
            is_denied = re.search(r"\bnot\b", clause, re.IGNORECASE)
            yield name, bool(is_of_the_file or is_denied or _AFTER_A_TIME.search(clause))
