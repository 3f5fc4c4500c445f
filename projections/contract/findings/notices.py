"""Flags notices that were late, incomplete, ineffective or wrongly served, for `findings`.

The parties are AEMO, which buys the service, and the provider. The MSQ is the contracted MW. A
window is the hours of a day in which the service is owed: the terms give a standing one, and AEMO
may publish another for any day. A contract's form is the standard contract that it follows, and
`form.has(rule)` says whether a rule applies under it. `contract.clause_of(entry)` is the clause
that provides for an event.

A `Replay` holds all that is worked out from one contract's events. `view.of(Type)` gives the
recorded events of a type, each as an `Entry` whose `at` is when it was sent. A finding is something
that happened but shouldn't have, and `flag` makes one about an event, citing a clause.
"""

from collections import defaultdict
from datetime import date, datetime
from fractions import Fraction

from ncess_domain.calendar import DAY, format_time
from ncess_domain.codes import Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import ServiceWindowsPublished, UnavailabilityNotified
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.events.quantity import MSQIncreaseRequested, ServiceQuantityDeclared
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import counted, format_quantity
from ncess_domain.history.view import Entry
from ncess_domain.values import Window, window_minutes
from projections.contract.replay import Replay
from projections.contract.term.intervals import published_windows
from projections.flagging import Findings, flag


def notice_findings(replay: Replay) -> Findings:
    """Yield every finding about a contract's notices."""
    contract = replay.contract
    yield from _faulty_outage_notices(contract)
    yield from _excessive_msq_requests(contract)
    yield from _backdated_terminations(contract)
    yield from _late_declarations(contract)
    yield from _windows_moved_late(contract)
    yield from _windows_of_another_length(contract)
    yield from _msq_changes_after_the_end(replay)
    yield from _extensions_that_shorten(replay)
    yield from _wrongly_served(contract)


def _faulty_outage_notices(contract: Contract) -> Findings:
    """Flag each outage that was notified on a later day than it began, or with no cause."""
    for outage in contract.view.of(UnavailabilityNotified):
        began_on = outage.event.start.date()
        notified_on = outage.at.date()
        if began_on < notified_on:
            message = f"The outage began on {began_on}, but was notified only on {notified_on}."
            yield flag(outage, contract.clause_of(outage), message)
        if not outage.event.cause:
            yield flag(outage, contract.clause_of(outage), "The notice gives no cause.")


def _excessive_msq_requests(contract: Contract) -> Findings:
    """Flag each request to raise the MSQ above the quantity that the parties agreed."""
    for request in contract.view.of(MSQIncreaseRequested):
        if request.event.mw > contract.agreed_msq(request):
            message = f"It asks for more than the original {contract.form.names.msq_short}."
            yield flag(request, contract.clause_of(request), message)


def _backdated_terminations(contract: Contract) -> Findings:
    """Flag each termination notice that names a last day which had passed when it was sent.

    This is checked only under forms where the contract ends on the day that the notice states.
    """
    if not contract.form.has(Rule.ENDS_ON_STATED_DATE):
        return
    clause = contract.form.clauses[Rule.ENDS_ON_STATED_DATE]
    for notice in contract.view.of(TerminationNoticeIssued):
        last_day = notice.event.date
        if last_day and last_day < notice.at.date():
            yield flag(notice, clause, f"It ends the agreement on {last_day}, already past.")


def _late_declarations(contract: Contract) -> Findings:
    """Flag each declaration of the MW on offer that came after its intervals had begun."""
    for declaration in contract.view.of(ServiceQuantityDeclared):
        if declaration.at > declaration.event.start:
            message = (
                f"It was declared at {format_time(declaration.at)}, after its intervals began "
                f"({format_time(declaration.event.start)}). "
                "It sets their availability payment, but doesn't lower what an earlier notice "
                "required. Retract it if AEMO didn't accept it."
            )
            yield flag(declaration, contract.clause_of(declaration), message)


def _windows_moved_late(contract: Contract) -> Findings:
    """Flag each change to a day's window that came after the cut-off on the day before.

    Only some forms have a cut-off. Publishing late the window that was already in force, whether
    it was the standing window or one published earlier, changes nothing and isn't flagged.
    """
    if not contract.form.has(Rule.WINDOW_NOTICE):
        return
    cut_off = contract.form.allows.window_notice_closes  # a time of day
    window_by_day: dict[date, str] = {}  # the latest that has been published so far
    for publication in contract.view.of(ServiceWindowsPublished):
        for day, window in publication.event.days.items():
            is_late = publication.at > datetime.combine(day - DAY, cut_off)
            is_a_change = window != window_by_day.get(day, contract.service_window)
            if is_late and is_a_change:
                message = f"The window of {day} was moved after {cut_off:%H:%M} on the day before."
                yield flag(publication, contract.form.clauses[Rule.WINDOW_NOTICE], message)
            window_by_day[day] = window


def _windows_of_another_length(contract: Contract) -> Findings:
    """Flag each publication with a window that is longer or shorter than the standing window.

    Such a day earns more or less than usual. Only days within the contract's term count, and a
    publication is flagged once, for its first such day.
    """
    latest_dates = contract.dates.last  # after every variation
    first_day = latest_dates.earliest_start
    standing_minutes = contract.window_length
    end_date = contract.ending.at.date()  # allowing for any notice of termination
    publication_by_day = published_windows(contract)  # the latest publication for each day
    odd_days_by_publication: dict[str, list[date]] = defaultdict(list)
    for day, publication in sorted(publication_by_day.items()):
        is_in_term = first_day <= day < end_date
        if is_in_term and _length_in_minutes(publication.event.days[day]) != standing_minutes:
            odd_days_by_publication[publication.name].append(day)

    for day, *later_days in odd_days_by_publication.values():
        publication = publication_by_day[day]
        window = publication.event.days[day]
        exact_pct = Fraction(100 * _length_in_minutes(window), standing_minutes)
        share_pct = format_quantity(exact_pct, places=1)
        message = (
            f"The window for {day} ({window}) isn't the length of the standing one "
            f"({contract.service_window}), so that day earns {share_pct}% of a usual day's "
            "availability payment."
        )
        if later_days:
            message += f" The length also differs on {counted(len(later_days), 'other day')}."
        yield flag(publication, contract.clause_of(publication), f"{message} Check the times.")


def _length_in_minutes(window: Window) -> int:
    opens, closes = window_minutes(window)
    return closes - opens


def _msq_changes_after_the_end(replay: Replay) -> Findings:
    """Flag each change of MSQ that would take effect only once the contract has ended."""
    contract = replay.contract
    ends_at = replay.term.ends_at
    # `msq_notified` lists the signed MSQ and then every change to it, however late it would start.
    _original, *changes = contract.msq_notified
    for change in changes:
        if change.start >= ends_at:
            message = (
                f"It has no effect: it would hold from {format_time(change.start)}, "
                f"and the contract's end is {format_time(ends_at)}."
            )
            yield flag(change.entry, contract.clause_of(change.entry), message)


def _extensions_that_shorten(replay: Replay) -> Findings:
    """Flag each "extension" that would bring a deadline forward, and so has no effect.

    The deadline is for meeting a condition (a task due before the service starts), or for remedying
    a default (a breach or insolvency). Each of those lists such extensions as its `shortenings`.
    """
    shortenings: list[tuple[Entry[Event], date]] = []  # each extension, and the date that stands
    for condition in replay.conditions:
        shortenings += condition.shortenings
    for default in replay.defaults:
        shortenings += default.shortenings
    for as_received, due in shortenings:
        # `as_received` is a copy of the entry, dated when the notice was received. Look up the
        # original, so that the finding is dated when the notice was sent.
        extension = replay.view.find(as_received.name) or as_received
        message = f"It has no effect: an extension can't bring the date forward from {due}."
        yield flag(extension, replay.contract.clause_of(extension), message)


def _wrongly_served(contract: Contract) -> Findings:
    """Flag each logged communication that wasn't given by the channels that its clause requires.

    A message that must be in writing is flagged if it was only phoned. A message that must go by
    phone and email is flagged if either is missing. Nothing else is checked.
    """
    for entries in _communications_by_matter(contract):
        first = entries[0]
        # The provision says what such a message is (`what`) and how it must be sent (`served`).
        provision = contract.form.communication(first.event.clause)
        if not provision:
            continue  # the form sets no rule for messages under this clause
        channels: set[str] = set()
        for entry in entries:
            channels.update(entry.event.channel)

        if provision.served == "in writing" and channels == {"phone"}:
            # Cite the general clause on how to give notices, if the form has one.
            clause = contract.form.clauses.get(Topic.SERVICE_OF_NOTICES, contract.clause_of(first))
        elif provision.served == "by phone and email" and not channels >= {"phone", "email"}:
            clause = contract.clause_of(first)
        else:
            continue
        what = provision.what[0].upper() + provision.what[1:]
        logged = " and ".join(sorted(channels))
        message = f"{what} has to be given {provision.served}; the log has only {logged}."
        yield flag(first, clause, message)


def _communications_by_matter(contract: Contract) -> list[list[Entry[CommunicationLogged]]]:
    """Group the log entries that are really one message, such as a phone call and its email.

    Entries belong together if they have the same party and clause, and concern the same event. If
    they name no event, they must be on the same day. An entry that states no channel is left out.
    """
    by_matter: dict[object, list[Entry[CommunicationLogged]]] = defaultdict(list)
    for entry in contract.view.of(CommunicationLogged):
        event = entry.event
        if event.channel:
            subject = (
                contract.view.name_for_alias(event.concerns) if event.concerns else entry.at.date()
            )
            by_matter[event.party, event.clause, subject].append(entry)
    return list(by_matter.values())
