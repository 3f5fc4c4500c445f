"""Work out how much of the Security each of AEMO's notices forfeits [3.7(a), 11.4(a)].

The Security is a guarantee that the provider will meet its Conditions Precedent (prerequisites for
starting the service) on time. After a condition is missed, AEMO, the market operator, may send any
of three notices (numbers in brackets are clauses):

- A reduction, or "cut", of the MSQ (the MW contracted for) forfeits the same share of the Security.
- A forfeiture notice forfeits all the rest. But its clause (11.4) gives way to the clause on cuts
  (3.7). So if a cut *answers* (responds to) the same miss, the notice forfeits only that cut's
  share, and we say that the cut *limits* the notice.
- A termination for the missed condition forfeits all the rest, whatever has been cut.

By default, a cut also moves a missed condition's due date to the final date for all conditions. A
*variation* is a change of MSQ that both parties agree, and forfeits nothing. A date *stands missed*
if it passed unmet, and hasn't been extended or waived.

A notice counts from its receipt. Its *turn*, which `contract.effect_order` gives, is the sort key
for the order of taking effect: (time received, time sent, `place` in the order of recording).
`contract.reads(X)` says whether X is the chosen interpretation of an ambiguous clause.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, cast

from ncess_domain.calendar import start_of
from ncess_domain.codes import Ground, Reduction
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.conditions import ConditionPrecedentWaived
from ncess_domain.events.quantity import MSQReduced, MSQVaried
from ncess_domain.events.security import SecurityForfeitureNotified
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import Entry
from projections.contract.term.conditions import Condition, Turn, due_before, ground_of


class Forfeiture(NamedTuple):
    """A forfeiture is the amount that one notice adds to what the provider has lost."""

    notice: Entry[FormalNotice]  # dated at its receipt
    amount: Decimal
    due: date  # the last day for the provider to pay it
    reduction: Entry[MSQReduced] | None  # the cut whose share this is; None if it is all the rest


class Miss(NamedTuple):
    """A miss is a date by which a condition wasn't met."""

    condition: str
    due: date


def forfeitures(contract: Contract, conditions: Sequence[Condition]) -> Iterator[Forfeiture]:
    """Yield a forfeiture for each notice that forfeits more of the Security, in order of effect.

    For example, take a Security of $100,000 and an MSQ of 10 MW. A cut to 8 MW forfeits $20,000. A
    forfeiture notice about the same miss adds nothing, and isn't yielded. A later termination for a
    missed condition forfeits the other $80,000.
    """
    forfeited = NO_MONEY
    counted_cuts: set[str] = set()
    for notice in _forfeiting_notices(contract, conditions):
        cut = _cut_that_sets_the_share(contract, conditions, notice)
        if cut is None:
            new_total = contract.security  # the whole amount of the Security
        elif cut.name in counted_cuts:
            continue  # this share is already forfeited, by the cut or by a notice that it limits
        else:
            counted_cuts.add(cut.name)
            new_total = _total_after_cut(contract, cut, forfeited)
        amount = min(new_total, contract.security) - forfeited
        if amount > 0:
            forfeited += amount
            yield Forfeiture(notice, amount, _last_day_to_pay(contract, notice), cut)


def msq_reduced_from(contract: Contract, cut: Entry[MSQReduced]) -> Fraction:
    """Return the MSQ against which a cut's share is measured.

    By default, that is the MSQ as agreed, ignoring earlier cuts. Under the interpretation CURRENT,
    it is the MSQ just before this cut. So if 10 MW is cut to 8 MW and then to 6 MW, the result for
    the second cut is 10 MW by default, and 8 MW under CURRENT.

    A variation never changes an earlier forfeiture. So ignore one that was agreed after the cut,
    even if it is backdated to before it.
    """
    if not contract.reads(ForfeitureBase.CURRENT):
        return contract.agreed_msq(cut)
    mw_before = Fraction(contract.terms.msq_mw)
    for step in contract.msq:  # each change of the MSQ, in order of the time from which it applies
        if step.entry.name == cut.name:
            break
        is_backdated = isinstance(step.entry.event, MSQVaried) and (
            contract.effect_order(step.entry) > contract.effect_order(cut)
        )
        if not is_backdated:
            mw_before = step.value
    return mw_before


def recent_cut(
    contract: Contract, conditions: Sequence[Condition], day: date
) -> Entry[MSQReduced] | None:
    """Return the latest cut that answers a miss and is recent on `day`, or None.

    A cut is recent from the day it is sent until the last day for paying its share. AEMO also has
    to give notice of the miss [11.4(a)(i)], and may send that just after the cut. So a notice that
    is sent while a cut is recent is taken to be about the same miss as the cut.
    """
    for cut in reversed(contract.reductions(Reduction.MISSED_CONDITION)):
        is_recent = _sent_at(cut).date() <= day <= _last_day_to_pay(contract, cut)
        if is_recent and _misses_addressed_by(contract, conditions, cut):
            return cut
    return None


def unanswered_misses(contract: Contract, conditions: Sequence[Condition]) -> set[Miss]:
    """Return the dates that stand missed, for which AEMO has sent neither a notice nor a cut."""
    view = contract.view
    # This turn sorts after the turn of every event that has been received so far.
    after_every_event: Turn = (view.as_at, datetime.max, 0)
    misses = _misses_at(contract, conditions, after_every_event)
    if not misses:
        return misses
    # Sending is enough here, so these include the cuts that are still in the post. But a cut that
    # arrives once the contract has ended doesn't count, nor does a cut made for another reason.
    cuts = (
        cut
        for cut in view.of(MSQReduced)
        if contract.form.reduction_for(cut.event) is Reduction.MISSED_CONDITION
        and contract.received(cut) < contract.ending.at
    )
    answers: list[Entry[Event]] = [*view.of(SecurityForfeitureNotified), *cuts]
    for answer in answers:
        misses -= _misses_addressed_by(contract, conditions, answer)
    return misses


def _forfeiting_notices(
    contract: Contract, conditions: Sequence[Condition]
) -> list[Entry[FormalNotice]]:
    """Return the notices of all three sorts that have been received, each dated at its receipt."""
    notices: list[Entry[FormalNotice]] = [
        *contract.reductions(Reduction.MISSED_CONDITION),
        *contract.view.of(SecurityForfeitureNotified),
    ]
    for termination in contract.view.of(TerminationNoticeIssued):
        if ground_of(contract, conditions, termination) is Ground.CONDITION_MISSED:
            notices.append(termination)
    return contract.in_effect(notices)


def _cut_that_sets_the_share(
    contract: Contract, conditions: Sequence[Condition], notice: Entry[FormalNotice]
) -> Entry[MSQReduced] | None:
    """Return the cut whose share a notice forfeits, or None if it forfeits all the rest."""
    if isinstance(notice.event, MSQReduced):  # the notice is itself a cut
        return cast(Entry[MSQReduced], notice)
    if isinstance(notice.event, SecurityForfeitureNotified):
        return _cut_answering_the_same_miss(contract, conditions, notice)
    return None  # it is a termination


def _cut_answering_the_same_miss(
    contract: Contract, conditions: Sequence[Condition], notice: Entry[Event]
) -> Entry[MSQReduced] | None:
    """Return the cut that limits a forfeiture notice, or None if no cut does.

    Suppose that a condition was due on 1 July and is unmet, and AEMO sends a cut on 6 July. There
    are three ways in which that cut can limit a notice:

    - The notice was sent first, say on 3 July, and is about the same condition. A notice that was
      sent too early to be about any miss is limited too.
    - The notice was sent after the cut, and the cut answered every miss that it is about. If a
      second condition is missed on 8 July, a notice of 9 July is about that fresh miss, and so
      forfeits all the rest.
    - The notice was sent after the cut, say on 7 July, and is about no miss, because the cut had
      moved the due date. It is limited only if it was sent by the last day for paying the cut's
      share (see `recent_cut`).
    """
    notified = _misses_addressed_by(contract, conditions, notice)
    for cut in contract.reductions(Reduction.MISSED_CONDITION):
        answered = _misses_addressed_by(contract, conditions, cut)
        notice_came_first = (_sent_at(notice), notice.place) < (_sent_at(cut), cut.place)
        if notice_came_first:
            # Compare conditions, not dates: one may have been extended and missed again since.
            answered_conditions = {miss.condition for miss in answered}
            shares_a_condition = any(miss.condition in answered_conditions for miss in notified)
            if answered and (shares_a_condition or not notified):
                return cut
        elif notified and notified <= answered:
            return cut
    if notified:
        return None
    # Nothing stood missed, perhaps because a cut had just moved the date that the notice is about.
    return recent_cut(contract, conditions, _sent_at(notice).date())


def _total_after_cut(contract: Contract, cut: Entry[MSQReduced], forfeited: Decimal) -> Decimal:
    """Return the total forfeited after a cut, given the total before it.

    For example, with a Security of $100,000, a cut from 10 MW to 8 MW forfeits $20,000. By default,
    a second cut to 6 MW makes the total $40,000, since 4 of the agreed 10 MW are gone. Under
    CURRENT it takes 2 of the remaining 8 MW, which adds $25,000 and makes the total $45,000.
    """
    # `event.mw` is the MSQ that remains, so a cut from 10 MW to 8 MW has a share of 1/5.
    share_cut = 1 - Fraction(cut.event.mw) / msq_reduced_from(contract, cut)
    amount = cents(Fraction(contract.security) * share_cut)
    # A share of the agreed MSQ includes the earlier cuts. A share of the current MSQ adds to them.
    return amount + forfeited if contract.reads(ForfeitureBase.CURRENT) else amount


def _misses_addressed_by(
    contract: Contract, conditions: Sequence[Condition], notice: Entry[Event]
) -> set[Miss]:
    """Return the misses that a notice is taken to be about.

    Try three moments, and use the first at which any date stood missed: when the notice was sent,
    the start of that day, and when the notice was received. The second finds a miss whose date was
    moved or waived earlier that day. The third finds a date that passed while the notice was in the
    post. The set is empty if nothing stood missed at any of them.
    """
    sent = _sent_at(notice)
    day_began = start_of(sent.date())
    when_sent: Turn = (sent, sent, notice.place)
    as_the_day_began: Turn = (day_began, day_began, 0)
    for turn in (when_sent, as_the_day_began, contract.effect_order(notice)):
        if misses := _misses_at(contract, conditions, turn):
            return misses
    return set()


def _misses_at(contract: Contract, conditions: Sequence[Condition], turn: Turn) -> set[Miss]:
    """Return the dates that stood missed just before some turn, at most one for each condition.

    Meeting a condition late doesn't undo the miss [11.4(a)]. Only an extension or a waiver does.

    For example, a condition is due on 1 July, and the final date for all conditions is 1 August. If
    it is met on 10 July, its miss is 1 July at every turn from 2 July on. If it is never met, its
    miss is 1 July at first, and becomes 1 August from 2 August on.
    """
    moment, _sent, _place = turn
    day = moment.date()
    waivers = contract.view.of(ConditionPrecedentWaived)
    waived = {waiver.event.condition for waiver in waivers if contract.effect_order(waiver) < turn}
    misses = set()
    for condition in conditions:
        due = due_before(contract, condition.dues, turn)  # as extended up to this turn
        # The day on which the condition was met or, if it was still unmet, the day of this turn.
        unmet_until = min(day, condition.met_on or day)
        if due < unmet_until and condition.name not in waived:
            # The contract also has one final date for all conditions. If that passed too while this
            # condition was unmet, it is a fresh miss, which a cut for the first doesn't answer.
            final_date = contract.dates.at(moment).final_cp_date
            missed_again = due < final_date < unmet_until
            misses.add(Miss(condition.name, final_date if missed_again else due))
    return misses


def _last_day_to_pay(contract: Contract, notice: Entry[Event]) -> date:
    """Return when a forfeiture is due, given a notice that is dated at its receipt."""
    return contract.business_days.after(notice.at.date(), contract.form.allows.forfeiture_days)


def _sent_at(notice: Entry[Event]) -> datetime:
    """Return when a notice was sent. The entry's own `at` may have been moved to its receipt."""
    return start_of(notice.event.at)
