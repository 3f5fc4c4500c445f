"""Drafts an Activation Notice, by which AEMO, the market operator, calls on a provider to deliver.

The notice gives the MW required in each interval, measured from the baseline: what the meter would
have shown without the call. It goes to the provider's operators by phone and email, so unlike other
notices it takes effect when it actually arrives. The `Drafter` holds the event and its contract,
and builds the letter: each `drafter.say` adds a paragraph. Injection is energy sent to the grid,
and Withdrawal is energy taken from it. GST is Australia's sales tax.
"""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from ncess.render.letter import Letter, Schedule
from ncess.reports.documents.drafter import Drafter, number
from ncess_domain.contract.activations import Activation
from ncess_domain.events.activation import ActivationNoticeIssued
from ncess_domain.exact import cents, counted, format_dollars, format_quantity
from ncess_domain.wording import long_date

_TIME_COLUMNS = 3  # the table's day, start and end; every later column is a figure


def activation_notice(drafter: Drafter[ActivationNoticeIssued]) -> Letter:
    """Draft the notice: what is required and when, its price, and how much warning it gives."""
    event = drafter.event
    title = "Activation Notice for a test" if event.purpose == "test" else "Activation Notice"
    drafter.begin(title, role="operational")  # address it to the operators, not the legal contact
    # The form is the standard contract. Its direction is 1 if AEMO buys supply, and -1 for demand.
    buys_more_demand = drafter.contract.form.direction < 0
    if buys_more_demand:
        action = "reduce Injection or increase Withdrawal"
    else:
        action = "increase Injection or reduce Withdrawal"
    drafter.say(
        f"Under {drafter.event_clause}, AEMO requires the Service Provider to {action}, relative "
        "to the baseline, by the quantities below. The first is to be reached by "
        f"{drafter.long_time(event.start)}. The Service Provider is released at "
        f"{drafter.long_time(event.end)}."
    )
    _list_intervals(drafter)
    _state_warning_given(drafter)
    # Leave out the standard section on receipt, since `_state_warning_given` has written its own.
    return drafter.finish(states_receipt=False)


def _list_intervals(drafter: Drafter[ActivationNoticeIssued]) -> None:
    """Tabulate the MW required in each interval, and state the contracted MW and the price.

    The contracted MW and the price each get a column if they change during the activation. No price
    is stated for a test, or if none has been agreed.
    """
    event, contract = drafter.event, drafter.contract
    # The contract's own name for the contracted MW: "Maximum Service Quantity", or "reserve".
    quantity_name = drafter.quantity_name
    length = timedelta(minutes=contract.metered_minutes)  # of one interval
    # Build the activation from this notice alone, so that no later event changes the letter.
    as_notified = Activation(drafter.entry, event.start, event.end, step=length, events=())
    # The MW called for in each interval. A notice always has them, so `or ()` only satisfies mypy.
    required_mw = as_notified.instructed() or ()
    starts = list(as_notified.starts())
    columns = {
        "Day": [long_date(start) for start in starts],
        "From": [f"{start:%H:%M}" for start in starts],
        "Until": [f"{start + length:%H:%M}" for start in starts],
        "MW": [format_quantity(mw) for mw in required_mw],
    }
    sentences = []
    quantities = [format_quantity(contract.service_quantity.at(start)) for start in starts]
    if len(set(quantities)) > 1:
        columns[f"The {quantity_name}, MW"] = quantities
        sentences.append(f"The {quantity_name} changes during the activation, as the table shows.")
    else:
        sentences.append(f"The {quantity_name} is {quantities[0]} MW.")

    if event.purpose != "test":
        prices = [contract.prices.activation.at(start) for start in starts]
        if len(set(prices)) > 1:
            columns["Price for each MWh"] = [_write_price(price) for price in prices]
            sentences.append(
                "The price changes during the activation. What is delivered in each interval "
                "earns the price beside it, before GST."
            )
        elif prices[0] is not None:
            sentences.append(
                f"What is delivered earns {_write_price(prices[0])} for each MWh, before GST."
            )

    rows = list(zip(*columns.values(), strict=True))
    right_aligned_columns = range(_TIME_COLUMNS, len(columns))
    drafter.add_table(Schedule(list(columns), rows, figures=right_aligned_columns))
    for sentence in sentences:
        drafter.say(sentence)


def _state_warning_given(drafter: Drafter[ActivationNoticeIssued]) -> None:
    """Say how long before the start the notice is given, or that it comes after the start.

    If the contract sets a minimum warning (the Activation Notice Period), state that too.
    """
    issued_at = drafter.entry.at
    minutes_given = (drafter.event.start - issued_at) // timedelta(minutes=1)
    if minutes_given >= 0:
        timing = f"It is given {_write_duration(minutes_given)} before the start"
    else:
        timing = "It follows the start"
    ending = "."
    if minutes_required := drafter.contract.terms.notice_minutes:
        ending = f", and the Activation Notice Period is {_write_duration(minutes_required)}."
    drafter.heading("Receipt")
    drafter.say(
        "This notice is given by phone and by email, and takes effect when it is actually "
        "received. ",
        timing,
        ending,
    )


def _write_price(price: Decimal | None) -> str:
    """Write a price as it was agreed, which may be to a fraction of a cent."""
    if price is None:
        return "None agreed"
    exact = Fraction(price)
    is_whole_cents = cents(exact) == price  # `cents` rounds an amount of dollars to the cent
    # `format_dollars` writes two decimal places, and `number` writes up to six.
    return format_dollars(price) if is_whole_cents else f"${number(exact)}"


def _write_duration(total_minutes: int) -> str:
    """Write a duration such as "2 hours and 5 minutes"."""
    hours, minutes = divmod(total_minutes, 60)
    parts = []
    if hours:
        parts.append(counted(hours, "hour"))
    if minutes:
        parts.append(counted(minutes, "minute"))
    return " and ".join(parts) or "less than a minute"
