"""Drafts AEMO's formal notices to a provider, from an extension of time to termination.

AEMO is the market operator. The provider must meet Conditions Precedent before its service starts,
and lodges a Security that it can forfeit by missing one. A ground is a right of AEMO's to terminate
the contract. AEMO may instead reduce the MW that it buys, the Maximum Service Quantity (MSQ).

Each public function drafts the letter for one type of event. Its `Drafter` holds that event (and as
`entry`, the event with its name) and the contract's figures (the replay), and builds the letter.
`give_reason` quotes the event's reason, and `demand_forfeited_security` demands what the event
forfeits; each adds nothing if there is none. `event_clause` is the clause that the event is given
under, such as "clause 3.7". `state_grounds` sets out whichever of the given grounds applied, with
the facts. A `Schedule` is a table, and a `Blank` is left for a person to fill in. A contract's form
is its standard text, which decides the rules and events that apply.
"""

from fractions import Fraction
from itertools import pairwise

from ncess.render.letter import Blank, Letter, Schedule
from ncess.reports.documents.demand import demand_forfeited_security
from ncess.reports.documents.drafter import Drafter, cite_clause
from ncess.reports.documents.grounds import state_grounds
from ncess_domain.calendar import DAY
from ncess_domain.codes import Ground, Reduction, Rule
from ncess_domain.events import conditions, quantity, security, termination
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY, cents, format_dollars, format_quantity
from ncess_domain.wording import long_date
from projections.contract.replay import Replay
from projections.contract.term.conditions import ground_of

_RIGHTS_RESERVED = "AEMO keeps all its other rights under the Contract."


def missed_condition(drafter: Drafter[security.SecurityForfeitureNotified]) -> Letter:
    """Draft the notice that a condition was missed, which demands any Security that it forfeits."""
    title = "Notice of a missed condition"
    forfeitures = drafter.replay.security.forfeitures
    if any(forfeiture.notice.name == drafter.entry.name for forfeiture in forfeitures):
        title += ", and demand"
    drafter.begin(title)
    drafter.say(
        f"AEMO gives notice under {drafter.event_clause} that a Condition Precedent was not met "
        "in time."
    )
    _list_late_conditions(drafter)
    drafter.give_reason("AEMO adds:")
    demand_forfeited_security(drafter)
    drafter.say(_RIGHTS_RESERVED)
    return drafter.finish()


def _list_late_conditions(drafter: Drafter[Event]) -> None:
    """Tabulate the conditions that the record shows as late, or leave a blank if it shows none."""
    rows = []
    for condition in drafter.replay.conditions:
        if condition.late:  # it is overdue, or was met after its due date
            met = long_date(condition.met_on) if condition.met_on else "Not met"
            rows.append((condition.name, long_date(condition.due), met))
    if rows:
        drafter.add_table(Schedule(("Condition", "Due", "Met"), rows))
    else:
        drafter.say("The condition is ", Blank("the condition that was missed"), ".")


def quantity_change(drafter: Drafter[quantity.MSQChange]) -> Letter:
    """Draft the notice that increases the MSQ, or that reduces it and gives the reason."""
    form = drafter.contract.form
    quantity_name = drafter.quantity_name  # what this form calls the MSQ
    reduction = form.reduction_for(drafter.event)  # why it is reduced; None for an increase
    verb, noun = ("reduces", "reduction") if reduction else ("increases", "increase")
    drafter.begin(f"Notice of {noun} of the {quantity_name}")
    change = _describe_change(drafter, reduction)
    drafter.say(f"Under {drafter.event_clause}, AEMO {verb} the {quantity_name} {change}.")
    if reduction is Reduction.MISSED_CONDITION:
        drafter.say(
            "It does so in place of terminating the Contract for a missed Condition Precedent."
        )
        state_grounds(drafter, [Ground.CONDITION_MISSED])
    elif reduction is Reduction.POOR_PERFORMANCE:
        drafter.say("It does so in place of terminating the Contract.")
        # Any ground but a missed condition can justify this kind of reduction.
        state_grounds(drafter, set(form.grounds) - {Ground.CONDITION_MISSED})
    elif reduction:  # a test showed that the reserve (the MW on standby) is less than was agreed
        _state_smaller_reserve(drafter)
    drafter.give_reason("AEMO adds:")
    demand_forfeited_security(drafter)
    form_allows_restoring = quantity.MSQIncreaseRequested in form.events
    if reduction and form_allows_restoring:
        drafter.say(
            "The Service Provider may ask in writing for the quantity to be restored. "
            f"{_RIGHTS_RESERVED}"
        )
    return drafter.finish()


def _describe_change(drafter: Drafter[quantity.MSQChange], reduction: Reduction | None) -> str:
    """Return words such as "from 10 MW to 6 MW, with effect from ...".

    If the notice never takes effect, there is no old figure or time, so return only "to 6 MW".
    """
    new_mw = format_quantity(drafter.event.mw)
    change = f"to {new_mw} MW"
    # Each step of the MSQ has a `start`, the MW from then on (`value`), and the event that set it.
    for old_step, new_step in pairwise(drafter.contract.msq):
        if new_step.entry.name == drafter.entry.name:
            if reduction is Reduction.RESERVE_TEST:  # such a cut is backdated to the first day
                when = "for the whole period"
            else:
                when = f"from {drafter.long_time(new_step.start)}"
            change = f"from {format_quantity(old_step.value)} MW to {new_mw} MW, with effect {when}"
    return change


def _state_smaller_reserve(drafter: Drafter[quantity.MSQChange]) -> None:
    """State the most MW that any test reached, and how the lump-sum charge falls with the MSQ."""
    if tests := drafter.replay.view.of(quantity.ReserveTested):
        best_mw = max(test.event.mw for test in tests)
        drafter.say(f"The best test of the reserve reached {format_quantity(best_mw)} MW.")
    terms, new_mw = drafter.contract.terms, drafter.event.mw
    # `terms` are the contract as signed, so `terms.msq_mw` is the MSQ before any change.
    if agreed_charge := terms.availability_charge:
        new_charge = cents(Fraction(agreed_charge) * Fraction(new_mw) / Fraction(terms.msq_mw))
        drafter.say(
            f"The availability charge falls in proportion: {format_dollars(agreed_charge)} × "
            f"{format_quantity(new_mw)} ÷ {format_quantity(terms.msq_mw)} = "
            f"{format_dollars(new_charge)}, before GST."
        )


def breach(drafter: Drafter[termination.BreachNotified]) -> Letter:
    """Draft the notice of a breach, with the time that the provider has to remedy it, if any."""
    event = drafter.event
    drafter.begin("Notice of breach")
    term = f"{cite_clause(event.clause)}, a material term" if event.clause else "a material term"
    drafter.say(
        f"AEMO gives notice under {drafter.event_clause} of this breach of {term} of the Contract:"
    )
    drafter.say(event.description or Blank("the breach, and the term that it breaches"))

    # A "default" is a breach or an insolvency. Its `dues` are the first deadline for a remedy and
    # then each extension, or None if no time is allowed. This notice gives the first deadline.
    defaults = {default.entry.name: default for default in drafter.replay.defaults}
    if due_dates := defaults[drafter.entry.name].dues:
        days = drafter.contract.form.allows.remedy_days
        original_due = next(iter(due_dates)).value
        drafter.say(
            f"The Service Provider has {days} Business Days from receipt to remedy it, until the "
            f"end of {long_date(original_due)}, unless AEMO approves a longer period. If it is not "
            "remedied by then, AEMO may terminate the Contract."
        )
    elif event.remediable:
        drafter.say("The Contract allows no time for a remedy, so AEMO may terminate the Contract.")
    else:
        drafter.say("It cannot be remedied, so AEMO may terminate the Contract.")
    drafter.say(_RIGHTS_RESERVED)
    return drafter.finish()


def termination_notice(drafter: Drafter[termination.TerminationNoticeIssued]) -> Letter:
    """Draft the notice of termination, with a caution if the contract ends by then regardless."""
    contract, term = drafter.contract, drafter.replay.term
    drafter.begin("Notice of termination")
    # `term` is the contract's period. Its `notice` is the notice that ends it early, if any does.
    is_what_ends_it = term.notice is not None and term.notice.name == drafter.entry.name
    if not is_what_ends_it:
        end = drafter.long_time(term.ends_at)
        drafter.caution(f"It changes nothing: the Contract ends at {end} anyway.")
    # This is the ground that the notice names or implies. If it is None, any ground may be stated.
    ground = ground_of(contract, drafter.replay.conditions, drafter.entry)
    clause = drafter.cite(ground) if ground else drafter.event_clause
    drafter.say(f"AEMO terminates the Contract under {clause}.")
    _state_end(drafter)
    if drafter.event.ground == "convenience":  # AEMO's own choice, with the provider not at fault
        _state_charge_for_convenience(drafter)
    else:
        state_grounds(drafter, [ground] if ground else contract.form.grounds)
    drafter.give_reason("AEMO adds:")
    demand_forfeited_security(drafter)
    drafter.say("Termination does not affect any right or obligation that has already arisen.")
    return drafter.finish()


def _state_end(drafter: Drafter[termination.TerminationNoticeIssued]) -> None:
    """Say when the contract ends, and when payment stops if that is sooner."""
    contract, termination_date = drafter.contract, drafter.event.date
    ends_at = drafter.replay.term.ends_at
    ending = f"the Contract ends at {drafter.long_time(ends_at)}."
    if not termination_date:
        drafter.say(f"This notice names no later date, so {ending}")
        return
    drafter.say(f"The date of termination is {long_date(termination_date)}, and {ending}")
    # A notice that arrives after its own date of termination ends the contract later than that
    # date. Under some forms, payment still stops when the stated date's trading day ends.
    unpaid_from = contract.market.start_of_trading_day(termination_date + DAY)
    if contract.form.has(Rule.UNPAID_AFTER_DATE) and unpaid_from < ends_at:
        drafter.say(
            f"Under {drafter.cite(Rule.UNPAID_AFTER_DATE)}, the Service earns nothing from "
            f"{drafter.long_time(unpaid_from)}."
        )


def _state_charge_for_convenience(drafter: Drafter[Event]) -> None:
    """Say what AEMO pays for ending the contract when the provider isn't at fault."""
    replay = drafter.replay
    # The charge arises only when the contract ends, which may be in the future. So work the figures
    # out again from the same events, as they will stand at that time.
    once_ended = max(replay.view.as_at, replay.term.ends_at)
    at_the_end = replay.narrowed(keep=lambda _event: True, as_at=once_ended)
    # Each period's payment has a part for termination, which is the charge if it falls then.
    amount = sum((payment.termination for payment in at_the_end.payments), NO_MONEY)
    drafter.say(
        f"AEMO does so for convenience, and will pay a charge of {format_dollars(amount)}, before "
        "GST."
    )
    for charge in at_the_end.charges:
        # This charge's price is a lump sum, and its quantity is the fraction of that sum to be
        # paid.
        if charge.kind == "termination" and charge.quantity != 1:
            drafter.say(
                f"That is {format_quantity(100 * charge.quantity, 2)}% of "
                f"{format_dollars(cents(charge.price))}, the share of the period's days that are "
                "left."
            )


def condition_extension(drafter: Drafter[conditions.ConditionPrecedentDateExtended]) -> Letter:
    """Draft the letter that gives the provider longer to meet a condition."""
    drafter.begin("Extension of the date for a condition")
    drafter.say(
        f"Under {drafter.event_clause}, AEMO extends the date for satisfying "
        f"{drafter.event.condition} to {long_date(drafter.event.due)}."
    )
    drafter.give_reason("AEMO's reason:")
    drafter.say(_RIGHTS_RESERVED)
    return drafter.finish()


def remedy_extension(drafter: Drafter[termination.RemedyPeriodExtended]) -> Letter:
    """Draft the letter that gives the provider longer to remedy a breach or an insolvency."""
    drafter.begin("Approval of a longer period for a remedy")
    # The matter is the breach or insolvency event. Use its main name, whichever alias was written.
    matter = drafter.replay.view.name_for_alias(drafter.event.matter)
    drafter.say(
        f"Under {drafter.event_clause}, AEMO allows until the end of "
        f"{long_date(drafter.event.due)} to remedy {matter}."
    )
    drafter.give_reason("AEMO's reason:")
    drafter.say(_RIGHTS_RESERVED)
    return drafter.finish()


def waiver(
    drafter: Drafter[conditions.ConditionPrecedentWaived | termination.RightWaived],
) -> Letter:
    """Draft the letter that waives a condition, or a right to terminate."""
    event = drafter.event
    drafter.begin("Waiver")
    if isinstance(event, termination.RightWaived):
        waived = _describe_waived_right(drafter.replay, event)
    else:
        waived = f"the Condition Precedent {event.condition}"
    drafter.say(f"Under {drafter.event_clause}, AEMO waives {waived}.")
    drafter.give_reason("AEMO's reason:")
    drafter.say(f"This waives nothing else. {_RIGHTS_RESERVED}")
    return drafter.finish()


def _describe_waived_right(replay: Replay, event: termination.RightWaived) -> str:
    """Name the ground that is waived, and the condition or event that it concerns, if given."""
    ground = Ground(event.ground)
    if not event.subject:
        subject = ""
    elif ground is Ground.CONDITION_MISSED:
        subject = f" ({event.subject})"  # the subject is a condition's name
    else:  # the subject is an event, which may be known by several names
        subject = f" ({replay.view.name_for_alias(event.subject)})"
    return f"its right to terminate for {ground.words}{subject}, as it has arisen so far"
