"""These steps of `resolve` work out the time zone of a meter table's times.

A zone may come from --zone, a column, a heading, a title, or the built-in layout of the *portal* (a
retailer's download) that wrote the file. With none, times are in the market's own zone. Two zones
count as the same if they have the same offset from UTC on all the table's days. `draft` is the
table's layout so far, and `draft.ask` notes a question for the user. Any question stops the import
once all the steps have run.
`draft.flags` are the user's options, with any portal's defaults. Decisions go in `draft.settings`.
A title is text above the header. AEST is Australian Eastern Standard Time, UTC+10 all year.
"""

import re
from datetime import timezone, tzinfo

import numpy as np

from ncess.intake import questions
from ncess.intake.meter.market_time import offset_at
from ncess.intake.meter.resolve.draft_layout import (
    IF_MISLABELLED,
    DraftLayout,
    advice_to_ignore,
    describe_column,
)
from ncess.intake.meter.times import NO_OFFSET
from ncess.intake.spelling import quoted
from ncess.intake.zones import LOCAL_TIME, UNCLEAR_ZONE, ZONE_MENTION, is_zone, zone_named, zones_in
from ncess_domain.calendar import WEM
from ncess_domain.meter.grid import DAY_MINUTES, Ints, moment_of

_ZONE_HEADING = re.compile("time_?zone|^(zone|tz)$|offset")
_LEAVE_OUT = "Leave out --zone, and any zone in a layout file."
# Jemena and AusNet are electricity distributors whose portals export meter data.
_IF_CLOCKS_MOVED = (
    "If they did, as Jemena's do, give your city's zone, as in --zone Australia/Melbourne. "
    "If they didn't, as AusNet's don't, give their offset, as in --zone +10:00."
)
# Every Australian state with daylight saving changes its clocks on the same days as Sydney.
_DAYLIGHT_SAVING_ZONE = "Australia/Sydney"


def assign_zone_column(draft: DraftLayout) -> None:
    """Give the role "zone" to the first column whose cells are all time zones.

    Without a heading such as "Time zone", the cells must be unmistakable, as "AEST" is. If a column
    has such a heading but a cell that isn't a zone, ask the user, unless --zone was given.
    """
    for column in list(draft.unassigned()):
        if draft.column_with("zone"):
            return
        texts = column.texts()  # its distinct values
        if not texts:
            continue
        is_headed_zone = _ZONE_HEADING.search(column.name)
        # `is_zone` accepts any name or offset of a zone. ZONE_MENTION is the stricter pattern that
        # finds zones in ordinary text.
        if all(
            is_zone(text) and (is_headed_zone or ZONE_MENTION.fullmatch(text)) for text in texts
        ):
            draft.assign(column, "zone")
        elif is_headed_zone and not draft.flags.zone:
            unknown_zone = min(text for text in texts if not is_zone(text))
            draft.ask(
                f"The {describe_column(column)} has {quoted(unknown_zone)}, which isn't a zone "
                "that is known.",
                "If it is the zone of the times, give that with --zone. "
                f"{advice_to_ignore(column)}",
                question=questions.ZONE._replace(
                    answers={**questions.ZONE.answers, **questions.leaving_out(column.label)}
                ),
            )


class _TableDays:
    """This compares zones by their offsets at noon on each day that a table has.

    Noon is well clear of the hour at night when clocks change.
    """

    def __init__(self, minutes: Ints) -> None:
        days = np.unique(minutes // DAY_MINUTES)
        self._noons = [moment_of(day * DAY_MINUTES + DAY_MINUTES // 2) for day in days.tolist()]

    def offsets(self, zone: str | tzinfo) -> tuple[int, ...]:
        """Return a zone's minutes ahead of UTC on each of the days."""
        clock = zone_named(zone) if isinstance(zone, str) else zone
        return tuple(offset_at(clock, noon) for noon in self._noons)

    def any_agrees_on_first_day(self, zones: list[str], wanted: str) -> bool:
        """Say whether any of `zones` has the same offset as `wanted` on the first of the days."""
        return self.offsets(wanted)[0] in {self.offsets(zone)[0] for zone in zones}


def settle_zone(draft: DraftLayout) -> None:
    """Use the zone that the file names. Ask if it names several, or if a flag contradicts it.

    Zones are compared on the table's own days. AEST and Australia/Sydney agree in July, so a July
    file that says AEST may be given `--zone Australia/Sydney`. In January Sydney is an hour ahead,
    so the same flag raises a question.

    If the file names no zone, `_ask_about_hints` decides whether to ask. Times that all carry their
    own offsets need no zone, though --zone is still checked against a column of zones.
    """
    row_offsets = draft.times.offsets  # each row's own offset from UTC, as in 17:30+10:00
    every_row_has_offset = row_offsets is not None and (row_offsets != NO_OFFSET).all()
    zone_column = draft.column_with("zone")
    if every_row_has_offset and not zone_column:
        return
    days = _TableDays(draft.distinct_minutes)
    flagged = draft.flags.zone  # the zone given with --zone, if any

    named_zones = []
    if zone_column:
        named_zones = sorted(zone_column.texts())
        # A column may hold both AEST and AEDT (summer time), and neither matches Australia/Sydney
        # on every day. So the flag need only match one of the column's zones on the table's first
        # day.
        if flagged and not days.any_agrees_on_first_day(named_zones, flagged):
            described = describe_column(zone_column)
            problem = f"The {described} says {named_zones[0]}, but --zone says {flagged}."
            draft.ask(
                problem,
                f"{_LEAVE_OUT} {advice_to_ignore(zone_column)}",
                question=questions.whether_to_leave_out(zone_column.label)._replace(
                    sign=f"It says {named_zones[0]}, but your answer or layout says {flagged}."
                ),
            )
        if every_row_has_offset:
            return
    elif draft.portal_zone:
        named_zones = [draft.portal_zone]
    texts = _texts_about_times(draft)
    # A doubtful mention, such as "Saved at 09:00 UTC", may not be about the times in the table.
    mentions = [mention for text in texts for mention in zones_in(text)]
    named_zones += [zone for zone, is_doubtful in mentions if not is_doubtful]
    # The first zone is the one to use or suggest. Sort places, such as Australia/Sydney, before
    # fixed offsets (`timezone` objects), since a place stays right when the clocks change.
    named_zones.sort(key=lambda zone: isinstance(zone_named(zone), timezone))
    distinct_offsets = {days.offsets(zone) for zone in named_zones}

    if flagged:
        # If the file names several different zones, then the flag is what settles the matter.
        is_contradicted = (
            len(distinct_offsets) == 1 and days.offsets(flagged) not in distinct_offsets
        )
        # With `--accept labels` the user says that the file's own words are wrong.
        if is_contradicted and not draft.flags.accepts("labels"):
            problem = f"The file says {named_zones[0]}, but --zone says {flagged}."
            draft.ask(
                problem,
                f"{_LEAVE_OUT} {IF_MISLABELLED}",
                question=questions.mislabelled("its zone", named_zones[0], flagged),
            )
    elif len(distinct_offsets) == 1:
        draft.settings["zone"] = named_zones[0]
    elif distinct_offsets:
        problem = f"It names more than one zone: {', '.join(dict.fromkeys(named_zones))}."
        _ask_for_zone(draft, problem, _give_zone(named_zones[0]))
    else:
        _ask_about_hints(draft, days, texts, doubtful_zones=[zone for zone, _ in mentions])


def _ask_about_hints(
    draft: DraftLayout, days: _TableDays, texts: list[str], doubtful_zones: list[str]
) -> None:
    """Ask for the zone if a file names none for certain, but hints that it isn't in market time.

    There are three sorts of hint, and only the first that applies is asked about. One is a doubtful
    zone that differs from the market's, as in the title "Saved at 09:00 UTC". Another is text such
    as "EST", which could mean more than one zone. The last is that the times may follow daylight
    saving: "Local time" raises a question in a Sydney file for January, but not in one for July.
    With no hint, the times are taken to be in the market's zone.
    """
    market = draft.context.zone  # None if times are to be left as written, with no conversion
    for zone in doubtful_zones:
        if market and days.offsets(zone) != days.offsets(market):
            problem = f"A title mentions {zone}, and its times may or may not be in that zone."
            _ask_for_zone(draft, problem, _give_zone(zone))
            return
    # Text such as "Time zone" or "EST" speaks of a zone without settling which. It is ignored if
    # there were doubtful zones, because none of those was found to differ from the market's zone.
    unclear_texts = [text for text in texts if UNCLEAR_ZONE.search(text)]
    if unclear_texts and not doubtful_zones:
        problem = f"{quoted(unclear_texts[0])} seems to name a zone, but not clearly."
        _ask_for_zone(draft, problem, _give_zone("AEST"))
        return
    has_daylight_saving_days = days.offsets(_DAYLIGHT_SAVING_ZONE) != days.offsets("AEST")
    # Words such as "local time" raise no doubt in the WEM (Western Australia's market), because
    # that state has no daylight saving.
    says_local_time = market != WEM.zone and any(map(LOCAL_TIME.search, texts))
    # A portal's layout sets `needs_zone` if its files may follow daylight saving without saying so.
    if has_daylight_saving_days and (draft.flags.needs_zone or says_local_time):
        problem = "It has dates in daylight saving, and its times may have moved with the clocks."
        _ask_for_zone(draft, problem, _IF_CLOCKS_MOVED)


def _give_zone(example: str) -> str:
    """Return the remedy that asks for --zone."""
    return f"Give the zone of its times, as in --zone {example}, or a fixed offset such as +10:00."


def _ask_for_zone(draft: DraftLayout, problem: str, remedy: str) -> None:
    """Ask for the zone, and set UTC as a placeholder so that later checks don't ask again."""
    draft.ask(problem, remedy, question=questions.ZONE)
    draft.settings["zone"] = "UTC"


def _texts_about_times(draft: DraftLayout) -> list[str]:
    """List the headings, titles and notes that could say the zone of the times.

    If the heading of a column of times mentions a zone, list only those columns' headings. So a
    column headed "Time (UTC)" is read as UTC even under the title "Times are in AEST".
    """
    time_headings = []
    for column in draft.columns_with("time", "date", "end", "interval-number"):
        time_headings += [column.heading, column.subheading]  # the header may have two rows
    if any(list(zones_in(heading)) for heading in time_headings):
        return time_headings  # these prevail, since a title may be about another column of times
    # A note may be written in the header's row, over a column that has nothing in it.
    notes = [
        column.heading
        for column in draft.columns_with("unused")
        if not column.texts() and ZONE_MENTION.search(column.heading)
    ]
    return [*time_headings, *draft.table.titles, *notes]
