"""The front page of a contract or a facility: the answers, their reasons, and the pictures."""

from collections.abc import Iterator

from ncess.pages.pictures import availability, facility, life, money
from ncess.pages.site import ContractPages
from ncess.render.blocks import Linked, Onward, Page, PageBlock, Place, Sentences, Tile, Tiles, Tone
from ncess.render.cells import readable
from ncess.render.markup import words
from ncess.render.page import notices
from ncess_domain.events.conditions import ForceMajeureAccepted
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import counted, dollars
from projections.contract.analyses.ground_doubts import GroundDoubts
from projections.contract.payments.earnings import total
from projections.contract.replay import Replay

_VERIFIED: dict[str, tuple[str, Tone]] = {
    "verified": ("Yes", "good"),
    "open": ("Not yet", ""),
    "missed": ("Missed", "bad"),
}


def overview(site: ContractPages, place: Place) -> Page:
    status, replay = site.report("status"), site.seen.replay
    answers = Sentences(status.rows, "answer")
    blocks: list[PageBlock]
    if isinstance(replay, Replay):
        blocks = [
            Tiles([*_contract_tiles(site, replay), _deadlines_tile(site)]),
            answers,
            Onward([*_reasons(replay), *_findings(site)]),
            availability.by_day(replay),
            availability.rolling(replay),
            money.payments(replay),
            life.of_contract(replay),
        ]
    else:
        blocks = [
            Tiles([*_facility_tiles(site), _deadlines_tile(site)]),
            answers,
            Onward([*_findings(site)]),
            facility.credits(replay),
            facility.each_test(replay, [*replay.tests.values()]),
        ]
    return Page(site.seen.history.id, [*notices(status), *blocks], report=status)


def _contract_tiles(site: ContractPages, replay: Replay) -> Iterator[Tile]:
    term, status, security = replay.term, site.report("status").summary, replay.security
    ends = f"{'Ended' if term.ended else 'Ends'} {term.ends_at.date()}"
    why = Place("events", term.notice.name) if term.notice else Place("terms")
    yield Tile("State", term.state.capitalize(), ends, place=why)
    yield _termination_tile(replay)

    if window := replay.termination.window_on(replay.termination.last_day):
        name = f"Available, last {replay.contract.form.availability_window}"
        share = status["window_availability_pct"]
        note = f"{window.over:,} over the line" if window.over else f"{window.to_spare:,} to spare"
        note = f"{counted(window.unavailable, 'interval')} lost; {note}"
        shown = "-" if share is None else f"{words(share, 'pct')}%"
        yield Tile(
            name, shown, note, "bad" if window.holds else "", Place("explain", "availability")
        )
    elif (tally := replay.ledger.tally()).intervals:
        note = f"{tally.unavailable:,} of {tally.intervals:,} {availability.unit(replay)}s lost"
        note += f", {tally.provisional:,} provisional" if tally.provisional else ""
        share = f"{words(status['availability_pct'], 'pct')}%"
        yield Tile("Available", share, note, place=Place("reports", "availability"))
    months = Place("reports", "payments").asking(by="month")
    earned = total(replay.payments)
    note = "Without GST"
    if not earned.final:
        note += f". Not final, because of {' and '.join(each.words for each in earned.caveats)}"
    yield Tile("Earned", dollars(earned.total), note, "" if earned.final else "warn", months)

    whole, working = f"Of {dollars(security.amount)}", Place("explain", "security")
    if security.at_risk:
        yield Tile("Security at risk", dollars(security.at_risk), whole, "bad", working)
    elif security.amount:
        owed = f", with {dollars(security.outstanding)} to recover" * (security.outstanding > 0)
        tone: Tone = "warn" if owed else ""
        yield Tile("Security forfeited", dollars(security.forfeited), whole + owed, tone, working)


def _is_proven(replay: Replay) -> bool:
    """Say whether any ground that AEMO could use would stand however the doubts turn out."""
    ground_doubts = GroundDoubts(replay)
    return not all(map(ground_doubts.of, replay.termination.usable))


def _termination_tile(replay: Replay) -> Tile:
    name, listed = "May AEMO terminate?", Place("reports", "termination")
    if grounds := replay.termination.usable:
        which = ", ".join(dict.fromkeys(each.ground.words for each in grounds))
        why = f"Since {min(each.opened for each in grounds)}: {which}"
        return Tile(
            name,
            "Yes" if _is_proven(replay) else "Not proven",
            why,
            "bad",
            Place("explain", str(grounds[0].ground)),
        )
    if replay.term.ended:
        return Tile(name, "No", "It has ended", place=listed)
    if replay.termination.surviving:
        return Tile(name, "Not today", "A past ground may still be relied on", "warn", listed)
    return Tile(name, "No", "No ground holds", "good", listed)


def _reasons(replay: Replay) -> Iterator[Linked]:
    """What an auditor would ask about first."""
    if notice := replay.term.notice:
        yield Linked("Why it was terminated", Place("events", notice.name))
    for ground in dict.fromkeys(each.ground for each in replay.termination.occurrences):
        yield Linked(f"The ground of {ground.words}", Place("explain", str(ground)))
    if replay.security.forfeited:
        yield Linked("Why Security was forfeited", Place("explain", "security"))
    if differing := sum(bool(each.difference) for each in replay.invoices):
        text = f"{counted(differing, 'invoice')} at odds with what was earned"
        yield Linked(text, Place("reports", "invoices"))
    for entry in replay.view.of(ForceMajeureAccepted)[-1:]:
        yield Linked("The dates that force majeure moved", Place("events", entry.name))
    for assigned in replay.view.of(CapacityCreditsAssigned)[-1:]:
        yield Linked("The Capacity Credit offset", Place("events", assigned.name))


def _findings(site: ContractPages) -> Iterator[Linked]:
    if site.unhurried and (count := len(site.report("findings").rows)):
        yield Linked(counted(count, "finding"), Place("reports", "findings"))


def _facility_tiles(site: ContractPages) -> Iterator[Tile]:
    status, tests = site.report("status").summary, site.report("tests").summary
    held, original = status["credits_mw"], status["original_credits_mw"]
    note = f"For {status['capacity_year']}"
    note += f", from {words(original)} MW" if held != original else ""
    tone: Tone = "bad" if held < original else ""
    yield Tile("Capacity Credits", f"{words(held)} MW", note, tone, Place("reports", "credits"))
    answer, tone = _VERIFIED.get(status["verification"], ("-", ""))
    note = "In the latest period" if status["verification"] else "No period has begun"
    yield Tile("Verified?", answer, note, tone, Place("reports", "verification"))
    results = [f"{count} {name}" for name, count in tests.items() if count and name != "tests"]
    yield Tile("Tests", str(tests["tests"]), ", ".join(results), place=Place("reports", "tests"))


def _deadlines_tile(site: ContractPages) -> Tile:
    place = Place("reports", "deadlines")
    if late := [each for each in site.seen.replay.deadlines if each.state == "overdue"]:
        return Tile(
            "Overdue", counted(len(late), "deadline"), f"Since {late[0].due}", "warn", place
        )
    running = (each for each in site.seen.replay.deadlines if each.state == "open")
    if first := min(running, key=lambda each: each.what.is_right, default=None):  # duties first
        name = "Right ends" if first.what.is_right else "Due next"
        return Tile(name, str(first.due), readable(first.title), "", place)
    return Tile("Due next", "Nothing", place=place)
