"""Words each flag of the report `controls` for an auditor: what was done, and what it changed.

A record is one stored version of an event: the event itself, a correction or a retraction. Its
actor is whom it was recorded for. A ground is a reason for which AEMO, the buyer, may terminate,
and an occurrence is a run of days on which one held.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ncess.render.cells import label
from ncess.reports.log import own_fields
from ncess_domain.calendar import start_of
from ncess_domain.events.base import EventRetracted
from ncess_domain.exact import counted, format_dollars
from ncess_domain.forms.in_words import event_title
from ncess_domain.forms.numbers import QuantityNames
from ncess_domain.wording import long_date, name_a_few
from projections.contract.analyses.moved_grounds import MovedGround
from projections.contract.payments.billing import BillingPeriod
from projections.contract.termination.grounds import Occurrence
from projections.controls.flags import TIME_TO_RECORD, ControlledRecord, FlaggedRecord
from projections.controls.kinds import ControlFlag
from projections.controls.locks import MovedPeriod

_MOST_NAMED = 3


def sentence_for(flagged: FlaggedRecord, names: QuantityNames) -> str:
    """Say why a record has a flag, with the form's names for its quantities."""
    subject = flagged.subject
    record, title = subject.record, _title(subject, names)
    match flagged.flag:
        case ControlFlag.UNAPPROVED:
            return f"{title} still needs approval by someone other than its recorder."
        case ControlFlag.SELF_APPROVED:
            return (
                f"{title} was approved only by {subject.approval.approved_by}, who also recorded "
                "it, so the approval doesn't count."
            )
        case ControlFlag.ON_BEHALF:
            return (
                f"{title} was recorded by {record.recorded_by} in the name of "
                f"{record.event.actor}. Check that this was asked for."
            )
        case ControlFlag.LATE:
            delay = subject.recorded_at.date() - start_of(record.event.at).date()
            # An event with a time of day can be late by some hours of its tenth day.
            over = "over " if delay <= TIME_TO_RECORD else ""
            return (
                f"{title} was recorded on {long_date(subject.recorded_at)}, {over}"
                f"{counted(delay.days, 'day')} after the event's date, "
                f"{long_date(record.event.at)}."
            )
        case ControlFlag.TERMS_CHANGED:
            said = f"{title} rewrote the terms from the outset{_changed_terms(subject, names)}."
        case ControlFlag.RIGHT_CHANGED:
            moves = [_ground_move(moved) for moved in flagged.grounds]
            said = f"{title} changed AEMO's right to terminate. {_first_sentences(moves)}"
        case ControlFlag.AFTER_INVOICE:
            said = f"{title} changed money that was already invoiced: {_listed(flagged.periods)}."
        case ControlFlag.AFTER_CLOSE:
            said = f"{title} changed money after the books were closed: {_listed(flagged.periods)}."
    return " ".join([said, *_total_and_reason(flagged)])


def _title(subject: ControlledRecord, names: QuantityNames) -> str:
    """Name a record, to begin a sentence."""
    if subject.amended is None:
        event = subject.record.event
        kind = event_title(type(event).__name__, names)
        return f"The event {subject.name}" + ("" if event.ref else f" ({kind})")
    is_retraction = isinstance(subject.record.event, EventRetracted)
    return f"The {'retraction' if is_retraction else 'correction'} of {subject.amended.name}"


def _total_and_reason(flagged: FlaggedRecord) -> Iterator[str]:
    """Yield what a record did to all payments, unless that is said already, and why it was made."""
    total_change = flagged.total_change
    is_said = [moved.change for moved in flagged.periods] == [total_change]
    if total_change is not None and not is_said:
        yield f"In all, payments {_rose_or_fell(total_change)}."
    if flagged.subject.amended:
        reason = flagged.subject.record.event.reason
        yield f'The reason given was "{reason}".' if reason else "No reason was given."


def _rose_or_fell(change: Decimal) -> str:
    """Word a change in money: "fell by $800.00"."""
    if not change:
        return "didn't change"
    return f"{'rose' if change > 0 else 'fell'} by {format_dollars(abs(change))}"


def _changed_terms(subject: ControlledRecord, names: QuantityNames) -> str:
    """Name the terms that a correction changed, as the end of a sentence."""
    assert subject.amended
    before, after = (
        {"date": event.at, **own_fields(event)}
        for event in (subject.amended.event, subject.record.event)
    )
    changed = [
        label(name, names.msq_short)
        for name in before | after
        if before.get(name) != after.get(name)
    ]
    if not changed:
        return ", and changed only what is noted with them"
    return f", and changed these: {name_a_few(changed, 2 * _MOST_NAMED)}"


def _listed(periods: Sequence[MovedPeriod]) -> str:
    """Say how the first few periods moved, and count the rest."""
    moves = [f"{_period_name(moved.period)} {_rose_or_fell(moved.change)}" for moved in periods]
    if rest := moves[_MOST_NAMED:]:
        moves[_MOST_NAMED:] = [f"and {counted(len(rest), 'other period')} moved"]
    return ", ".join(moves)


def _period_name(period: BillingPeriod) -> str:
    """Name a month or a week in prose."""
    if period.by == "week":
        return f"the week of {long_date(period.first)}"
    return f"{period.first:%B %Y}"


def _first_sentences(sentences: Sequence[str]) -> str:
    """Join the first few sentences about grounds, and count the rest."""
    rest = sentences[_MOST_NAMED:]
    more = [f"It made {counted(len(rest), 'more such change')}."] if rest else []
    return " ".join([*sentences[:_MOST_NAMED], *more])


def _ground_move(moved: MovedGround) -> str:
    """Say in a sentence what happened to one occurrence of a ground."""
    ground = f"the ground of {moved.either.title.words}"
    before, after = moved
    if before is None or after is None:
        verb = "opened" if before is None else "took away"
        return f"It {verb} {ground}, which ran {_dates(moved.either)}."
    if _dates(before) != _dates(after):
        return f"It moved {ground}, which ran {_dates(before)}, to run {_dates(after)}."
    standings = before.worded_standing.words, after.worded_standing.words
    if standings[0] == standings[1]:  # an interpretation was changed
        return f"It changed whether AEMO may use {ground}, which ran {_dates(after)}."
    return f'It changed {ground} from "{standings[0]}" to "{standings[1]}".'


def _dates(occurrence: Occurrence) -> str:
    """Word the days on which an occurrence held."""
    opened = long_date(occurrence.opened)
    if occurrence.closed is None:
        return f"from {opened} onwards"
    return f"from {opened} until {long_date(occurrence.closed)}"
