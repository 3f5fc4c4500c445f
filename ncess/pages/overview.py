"""Builds the front page of a contract or a facility: tiles, the status in sentences, and pictures.

A tile is a box with one headline answer and a note. Its tone colours it, and it links to the page
that explains it. A replay holds everything worked out from a history's events. A ground is a
reason for which AEMO, the market operator, may terminate a contract. The Security is a sum that
the provider lodges, and forfeits if it defaults. A facility has none of those: it holds Capacity
Credits (the MW that it is paid for), and must verify in each period that it can supply them. A
`Place` is a page's address, and a finding is something that happened but shouldn't have.
"""

from collections.abc import Iterator

from ncess.pages.attention_offers import offers_to_deal_with
from ncess.pages.contract_pages import ContractPages
from ncess.pages.forms.new_event import offers_to_record
from ncess.pages.pictures import availability, facility, money, timeline
from ncess.render.blocks import (
    Linked,
    Page,
    PageBlock,
    Place,
    RelatedLinks,
    Sentences,
    Tile,
    Tiles,
    Tone,
)
from ncess.render.cells import readable
from ncess.render.markup import page_text
from ncess.render.page import notices
from ncess.results import Report
from ncess_domain.events.conditions import ForceMajeureAccepted
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import counted, format_dollars
from projections.attention.kinds import AttentionKind
from projections.contract.analyses.ground_doubts import GroundDoubts
from projections.contract.payments.earnings import total
from projections.contract.replay import Replay

_ANSWER_AND_TONE_BY_VERIFICATION: dict[str, tuple[str, Tone]] = {
    "verified": ("Yes", "good"),
    "open": ("Not yet", ""),
    "missed": ("Missed", "bad"),
}


def overview_page(pages: ContractPages, place: Place) -> Page:
    """Build the front page. Its download links give the `status` report."""
    status = pages.report("status")
    replay = pages.viewpoint.replay
    if isinstance(replay, Replay):  # a contract; a facility's replay is of another class
        tiles = _contract_tiles(replay, status)
        links = list(_links_for_an_auditor(replay))
        pictures = [
            availability.draw_calendar(replay),
            availability.draw_share_lost(replay),
            money.draw_payments(replay),
            timeline.draw_timeline(replay),
        ]
    else:
        tiles = [_credits_tile(status), _verification_tile(status), _tests_tile(pages)]
        links = []
        pictures = [
            facility.draw_credits(replay),
            facility.draw_tests(replay, list(replay.tests.values())),
        ]
    tiles.append(_deadlines_tile(pages))
    # Findings are slow to work out. Count them when exporting files, but not while a browser waits.
    if pages.may_be_slow:
        findings = pages.report("findings").rows
        if findings:
            links.append(Linked(counted(len(findings), "finding"), Place("reports", "findings")))
    blocks: list[PageBlock] = [
        *notices(status),
        offers_to_record(
            pages.viewpoint.aggregate.form, isinstance(replay, Replay) and replay.term.ended
        ),
        Tiles(tiles),
        Sentences(status.rows, "answer"),  # each row's sentence is in its column "answer"
        RelatedLinks(links),
        offers_to_deal_with(pages),
        *pictures,
    ]
    return Page(pages.viewpoint.history.id, blocks, report=status)


def _contract_tiles(replay: Replay, status: Report) -> list[Tile]:
    """Return the tiles that apply to a contract, in the order in which they are shown."""
    tiles = [
        _state_tile(replay),
        _termination_tile(replay),
        _availability_tile(replay, status),
        _earned_tile(replay),
        _security_tile(replay),
    ]
    return [tile for tile in tiles if tile is not None]


def _state_tile(replay: Replay) -> Tile:
    """Return the contract's state and end date, linked to the notice or terms that set the end."""
    term = replay.term
    verb = "Ended" if term.ended else "Ends"
    place = Place("events", term.notice.name) if term.notice else Place("terms")
    return Tile("State", term.state.capitalize(), f"{verb} {term.ends_at.date()}", place=place)


def _termination_tile(replay: Replay) -> Tile:
    """Return a tile that says whether AEMO may terminate today, and on which grounds."""
    question = "May AEMO terminate?"
    # An occurrence is a run of days on which a ground held. It is `usable` if AEMO may terminate
    # on it today. A ground's `words` are its name in plain English.
    if occurrences := replay.termination.usable:
        answer = "Yes" if _is_any_ground_proven(replay) else "Not proven"
        ground_names = dict.fromkeys(occurrence.ground.words for occurrence in occurrences)
        since = min(occurrence.opened for occurrence in occurrences)
        note = f"Since {since}: {', '.join(ground_names)}"
        return Tile(question, answer, note, "bad", Place("explain", str(occurrences[0].ground)))
    place = Place("reports", "termination")
    if replay.term.ended:
        return Tile(question, "No", "It has ended", place=place)
    # A `surviving` ground no longer holds, but was never waived. AEMO can't always use such a
    # ground, and it can't today, or the ground would have been among the usable ones above.
    if replay.termination.surviving:
        note = "No ground holds now, but a past one was never waived"
        return Tile(question, "Not today", note, "warn", place)
    return Tile(question, "No", "No ground holds", "good", place)


def _is_any_ground_proven(replay: Replay) -> bool:
    """Say whether some usable ground is free of doubts, such as missing meter readings."""
    doubts = GroundDoubts(replay)
    return any(not doubts.of(occurrence) for occurrence in replay.termination.usable)


def _availability_tile(replay: Replay, status: Report) -> Tile | None:
    """Return a tile of the share of intervals in which the service was available.

    Some contracts may be terminated if too many intervals are lost in a rolling window of recent
    days. For those, show the latest window and its margin from that limit. Otherwise show the whole
    contract so far, or return None if no interval has been owed yet.
    """
    if window := replay.termination.window_on(replay.termination.last_day):
        pct = status.summary["window_availability_pct"]
        if window.over:
            margin = f"{window.over:,} over the line"
        else:
            margin = f"{window.to_spare:,} to spare"
        window_length = replay.contract.form.availability_window  # such as 90 days
        return Tile(
            name=f"Available, last {window_length}",
            value="-" if pct is None else f"{page_text(pct, 'pct')}%",
            note=f"{counted(window.unavailable, 'interval')} lost; {margin}",
            tone="bad" if window.holds else "",  # `holds`: the ground for termination is met
            place=Place("explain", "availability"),
        )
    tally = replay.ledger.tally()  # the ledger records whether each interval was available
    if not tally.intervals:
        return None
    unit = availability.ledger_unit(replay)  # "interval", or "day" if whole days are judged
    note = f"{tally.unavailable:,} of {tally.intervals:,} {unit}s lost"
    if tally.provisional:  # counted as available, until meter readings can show whether they were
        note += f", {tally.provisional:,} provisional"
    share = f"{page_text(status.summary['availability_pct'], 'pct')}%"
    return Tile("Available", share, note, place=Place("reports", "availability"))


def _earned_tile(replay: Replay) -> Tile:
    """Return the total earned so far, with a warning if it may yet change."""
    earned = total(replay.payments)
    place = Place("reports", "payments").with_options(by="month")
    if earned.final:
        return Tile("Earned", format_dollars(earned.total), "Without GST", place=place)
    reasons = " and ".join(caveat.words for caveat in earned.caveats)
    note = f"Without GST. Not final, because of {reasons}"
    return Tile("Earned", format_dollars(earned.total), note, "warn", place)


def _security_tile(replay: Replay) -> Tile | None:
    """Return a tile of the Security at risk or, if none is, of the amount forfeited so far.

    Return None if the contract has no Security.
    """
    security = replay.security
    note = f"Of {format_dollars(security.amount)}"
    place = Place("explain", "security")
    if security.at_risk:
        return Tile("Security at risk", format_dollars(security.at_risk), note, "bad", place)
    if not security.amount:
        return None
    tone: Tone = ""
    if security.outstanding > 0:  # forfeited, but not yet recovered by AEMO
        note += f", with {format_dollars(security.outstanding)} to recover"
        tone = "warn"
    return Tile("Security forfeited", format_dollars(security.forfeited), note, tone, place)


def _links_for_an_auditor(replay: Replay) -> Iterator[Linked]:
    """Yield a link to each unusual thing in a contract, which an auditor would ask about first."""
    if notice := replay.term.notice:
        yield Linked("Why it was terminated", Place("events", notice.name))
    for ground in dict.fromkeys(occurrence.ground for occurrence in replay.termination.occurrences):
        yield Linked(f"The ground of {ground.words}", Place("explain", str(ground)))
    if replay.security.forfeited:
        yield Linked("Why Security was forfeited", Place("explain", "security"))
    if differing_invoices := [invoice for invoice in replay.invoices if invoice.difference]:
        text = f"{counted(len(differing_invoices), 'invoice')} at odds with what was earned"
        yield Linked(text, Place("reports", "invoices"))
    if acceptances := replay.view.of(ForceMajeureAccepted):
        yield Linked("The dates that force majeure moved", Place("events", acceptances[-1].name))
    if assignments := replay.view.of(CapacityCreditsAssigned):
        yield Linked("The Capacity Credit offset", Place("events", assignments[-1].name))


def _credits_tile(status: Report) -> Tile:
    """Return a facility's Capacity Credits, marked as bad if they have been reduced."""
    credits_mw = status.summary["credits_mw"]
    original_mw = status.summary["original_credits_mw"]
    note = f"For {status.summary['capacity_year']}"
    if credits_mw != original_mw:
        note += f", from {page_text(original_mw)} MW"
    tone: Tone = "bad" if credits_mw < original_mw else ""
    place = Place("reports", "credits")
    return Tile("Capacity Credits", f"{page_text(credits_mw)} MW", note, tone, place)


def _verification_tile(status: Report) -> Tile:
    """Return a tile that says whether a facility was verified in the latest period."""
    verification = status.summary["verification"]
    answer, tone = _ANSWER_AND_TONE_BY_VERIFICATION.get(verification, ("-", ""))
    note = "In the latest period" if verification else "No period has begun"
    return Tile("Verified?", answer, note, tone, Place("reports", "verification"))


def _tests_tile(pages: ContractPages) -> Tile:
    """Return the number of a facility's tests, with a note such as "2 passed, 1 failed"."""
    counts = dict(pages.report("tests").summary)  # the total, and a count for each result
    number_of_tests = counts.pop("tests")
    note = ", ".join(f"{count} {result}" for result, count in counts.items() if count)
    return Tile("Tests", str(number_of_tests), note, place=Place("reports", "tests"))


def _deadlines_tile(pages: ContractPages) -> Tile:
    """Return a tile of the overdue deadlines, or else of the next duty to fall due.

    A deadline is for either a duty or an optional right. With no duty open, show the next day on
    which a right expires. With neither, the tile says that nothing is due.
    """
    deadlines = pages.viewpoint.replay.deadlines  # these are in order of date
    place = Place("reports", "deadlines")
    if overdue := pages.viewpoint.agenda.of_kind(AttentionKind.OVERDUE):
        note = f"Since {min(item.due for item in overdue if item.due)}"
        attention = Place("reports", "attention")
        return Tile("Overdue", counted(len(overdue), "deadline"), note, "warn", attention)
    running = [deadline for deadline in deadlines if deadline.state == "open"]
    if duties := [deadline for deadline in running if not deadline.what.is_right]:
        return Tile("Due next", str(duties[0].due), readable(duties[0].title), place=place)
    if running:
        return Tile("Right ends", str(running[0].due), readable(running[0].title), place=place)
    return Tile("Due next", "Nothing", place=place)
