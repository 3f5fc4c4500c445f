"""The document for an event: which one it is, the view that it is drawn from, and its cautions."""

from collections.abc import Iterator
from datetime import datetime
from os import PathLike
from typing import NamedTuple

from ncess.queries.diff import diff_report
from ncess.queries.next_step import command
from ncess.queries.options import LAST_DAY_ASKED, ViewOptions, When
from ncess.queries.viewpoint import Viewpoint, look
from ncess.reports.documents import settlement
from ncess.reports.documents.catalogue import DOCUMENTS
from ncess.reports.documents.drafter import Drafter, long_date
from ncess.reports.scope import Scope
from ncess.results import Document, Report
from ncess.store.journal import Journal
from ncess.workflows.other_record import reconcile
from ncess_domain.calendar import when
from ncess_domain.events import activation
from ncess_domain.events import settlement as billing
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import VERSION_NAME
from ncess_domain.history.view import Entry, names_of
from projections.contract.analyses.decisions import decisions
from projections.contract.replay import Replay
from projections.replays import findings_of

_NO_GROUND = "Its ground doesn't hold"


class DifferencesFrom(NamedTuple):
    """Where the table of differences comes from: the other party's record, or our own past."""

    against: str | PathLike[str] | None = None
    their_name: str | None = None
    since: When | int | None = None


def draft(
    journal: Journal,
    contract: str,
    name: str,
    options: ViewOptions,
    now: datetime,
    comparison: DifferencesFrom | None = None,
) -> Document:
    """Without an as-at, the figures are those at the end of the day on which it is received."""
    whole = look(journal, contract, options._replace(as_at=options.as_at or LAST_DAY_ASKED), now)
    entry = _event(whole, name)
    received = whole.aggregate.received(entry).date()
    options = options._replace(as_at=options.as_at or received)
    seen = look(journal, contract, options, now)
    replay = seen.replay
    assert isinstance(replay, Replay)  # a facility has none of these events
    differences = _differences(journal, seen, entry, comparison or DifferencesFrom(), now)
    letter = DOCUMENTS[type(entry.event)](Drafter(contract, replay, entry, differences))
    latest = replay.narrowed(lambda _: True, seen.view.as_at)
    if isinstance(whole.replay, Replay) and (today := whole.market.local(now)) > seen.view.as_at:
        latest = whole.replay.narrowed(lambda each: each.at <= today, min(today, whole.view.as_at))
    letter.cautions[:0] = _cautions(seen, latest, entry)
    letter.cautions.sort(key=lambda each: not each.startswith(_NO_GROUND))
    letter.witness, letter.drafted_at = _witness(seen, entry), now
    warnings = [*(options.what_if.warnings if options.what_if else ())]
    if entry.version > seen.stored.version:
        warnings.append(f"{entry.name} is a what-if. Append it once the document is sent.")
    if entry.place > seen.stored.version and VERSION_NAME.fullmatch(entry.name):
        warnings.append(
            f"{entry.name} has no ref, so the printed reference may be another once it is "
            "recorded. Give it a ref, and draft it again."
        )
    return Document(
        title=letter.title,
        cautions=letter.cautions,
        blanks=letter.blanks,
        warnings=[*warnings, *(differences.warnings if differences else ())],
        _letter=letter,
    )


def _event(seen: Viewpoint, name: str) -> Entry[Event]:
    if (entry := seen.view.find(name)) is None:
        having = names_of(*seen.view.of(*DOCUMENTS)[-2000:])
        log = command("log", seen.history.id)
        otherwise = f"`{log}` lists the names. Give a new one by --what-if."
        problem = f"No event in view is named {name}."
        raise NotFound(Fault(problem, suggest(name, having, otherwise)))
    if type(entry.event) not in DOCUMENTS:
        kinds = [kind.__name__ for kind in DOCUMENTS if kind in seen.aggregate.form.events]
        remedy = f"These have one: {', '.join(kinds)}." if kinds else "Nor has any of this form."
        raise NotFound(
            Fault(f"{name}, of type {type(entry.event).__name__}, has no document.", remedy)
        )
    return entry


def _differences(
    journal: Journal,
    seen: Viewpoint,
    entry: Entry[Event],
    comparison: DifferencesFrom,
    now: datetime,
) -> Report | None:
    against, their_name, since = comparison
    if against is None and since is None:
        return None
    if against is not None and since is not None:
        raise Refusal(
            Fault("A document has one table of differences.", "Give --against or --since.")
        )
    if not (
        isinstance(entry.event, billing.InvoiceIssued | billing.InvoiceEvent)
        and isinstance(seen.replay, Replay)
    ):
        problem = "Only an invoice, a disagreement or its answer has a table of differences."
        raise Refusal(Fault(problem, "Leave out --against and --since."))
    if against is None:
        return diff_report(journal, seen.history.id, since, seen.options, now)
    earned = settlement.bill_of(seen.replay, entry)[0].earned
    return reconcile(
        seen, against, their_name, Scope(earned.first, earned.last), now, called="yours"
    )


def _cautions(seen: Viewpoint, latest: Replay, entry: Entry[Event]) -> list[str]:
    """A ground that doesn't hold, then or on today's data; then anything else that is flagged."""
    cautions, details = [], []
    for each in (each for each in decisions(latest) if each.ref == entry.name):
        if each.held_then is False:
            cautions.append(f"{_NO_GROUND}. {each.detail}")
        elif each.holds_with_hindsight is False:
            cautions.append(f"{_NO_GROUND} on today's data. {each.detail}")
        details.append(each.detail)
    cautions += _overtaken(latest, entry)
    if isinstance(seen.replay, Replay):
        cautions += _demand_since_limited(seen.replay, latest, entry)
    for finding in findings_of(seen.replay):
        if finding.ref == entry.name and not finding.message.endswith(tuple(details)):
            cautions.append(f"Check before sending [{finding.clause}]. {finding.message}")
    if assumed := seen.aggregate.assume:
        choices = " ".join(seen.aggregate.choices[name].sentence for name in assumed)
        cautions.append(f"Its figures rest on an assumption. {choices}")
    others = [each for each in seen.supposed if each.version != entry.version]
    if others:
        cautions.append(
            f"Its figures suppose events that aren't recorded: {', '.join(e.name for e in others)}."
        )
    return cautions


def _overtaken(latest: Replay, entry: Entry[Event]) -> Iterator[str]:
    """What has happened since, to an Activation Notice or an invoice."""
    cancellations = latest.view.naming(activation.ActivationNoticeCancelled, "activation")
    for each in cancellations.get(entry.name, ())[:1]:
        yield f"It was cancelled by {each.name}, from {when(each.at)}."
    for account in latest.accounts.values():
        *earlier, last = account.figures
        if entry.name in names_of(*earlier):
            yield f"It was replaced by {last.name}, on {long_date(last.at)}."


def _demand_since_limited(then: Replay, latest: Replay, entry: Entry[Event]) -> Iterator[str]:
    """Warn if the notice now forfeits less than its letter demands."""
    for demanded in then.security.forfeitures:
        if demanded.notice.name == entry.name:
            amounts = {share.notice.name: share.amount for share in latest.security.forfeitures}
            if (amount := amounts.get(entry.name, NO_MONEY)) < demanded.amount:
                yield (
                    f"It demands {dollars(demanded.amount)}, but later events have limited that "
                    f"to {dollars(amount)}."
                )


def _witness(seen: Viewpoint, entry: Entry[Event]) -> str:
    text = f"Figures as at {long_date(seen.view.as_at)}"
    if records := seen.stored.records:
        text += (
            f", from the record of {seen.history.id} at version {len(records)}, whose head hash "
            f"is {records[-1].hash}"
        )
    unrecorded = entry.version > seen.stored.version
    return f"{text}.{' The event itself is a what-if, and is not yet recorded.' * unrecorded}"
