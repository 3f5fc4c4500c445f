"""Writes the worksheet of an activation's baseline, so that a reader can redo it by hand.

An activation is a call to deliver, and its baseline estimates what the meter would have shown
without the call. The baseline may be fixed by the terms, or worked out by the "ten-day" method:

1. Select recent ordinary days. Some forms then keep only those with the highest demand.
2. Average their readings for each time of day, which gives the preliminary quantity.
3. Check the method's accuracy, as a relative root mean squared error (RRMSE).
4. Work out an adjustment from the hours before the day's first activation. It is capped at a share
   of the MW contracted (the MSQ).
5. Add the adjustment to the preliminary quantity.

`explanation.say(label, text, clause, events)` adds one line, which cites a clause and the names of
events. A connection point is a metered site, and is "designated" while the contract includes it.
The form is the standard contract that was used, and AEMO is the market operator. Injection is
energy exported, and Withdrawal is energy imported.
"""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from fractions import Fraction

from ncess.reports.explain.explanation import Explanation, during
from ncess.reports.service import with_shown_sign
from ncess_domain.calendar import format_time
from ncess_domain.codes import Topic
from ncess_domain.exact import counted, format_quantity
from ncess_domain.forms.interpretations import RrmseDenominator
from ncess_domain.wording import name_a_few
from projections.contract.delivery.baselines import Adjustment, Baseline
from projections.contract.delivery.kept_days import DayByDemand
from projections.contract.delivery.look_back import ConsideredDay
from projections.contract.replay import Replay

INTERVALS_PER_TABLE = 8  # each is a column, and more wouldn't fit the page
POINTS_NAMED = 5  # the rest are counted


def signed_text(replay: Replay, quantity: Fraction | None) -> str:
    """Write a metered quantity with the sign that this form of contract shows. None is "0"."""
    return format_quantity(with_shown_sign(replay, quantity) or 0)


def state_baseline(explanation: Explanation, replay: Replay, baseline: Baseline) -> None:
    """Add to an explanation which connection points the baseline covers, and how it was set.

    If AEMO supplied the whole baseline, its method is "redetermined" and there are no steps to
    show.
    """
    contract = replay.contract
    clause = contract.form.clauses[Topic.BASELINE]
    if baseline.points:
        points = name_a_few(sorted(baseline.points), POINTS_NAMED)
        positive = "Injection" if contract.form.shown_sign > 0 else "Withdrawal"
        text = f"The sum of {points}, in MWh, with {positive} positive."
    else:
        text = "No point is designated."
    points_at_start = contract.points.step_at(baseline.activation.start)
    designation = points_at_start.entry  # the event that set that list of points
    explanation.say("Points", text, clause, [designation.name])

    for decision in baseline.set_aside:  # AEMO's decisions to leave some points out
        text = f"AEMO set aside {', '.join(decision.event.points)} for this activation."
        explanation.say("Set aside", text, contract.clause_of(decision), [decision.name])
    if baseline.substitute:  # the event in which AEMO replaced calculated figures with its own
        text = "AEMO has substituted figures."
        explanation.say("Redetermined", text, clause, [baseline.substitute.name])
    if baseline.method == "fixed":
        text = f"It is fixed at {format_quantity(contract.terms.baseline_mw or 0)} MW."
        signing = contract.opening  # the first event, which states the terms
        explanation.say("Baseline", text, clause, [signing.name])
    elif baseline.method == "ten-day":
        _state_selected_days(explanation, baseline, clause)
        if baseline.keeps_some_days:
            _state_kept_days(explanation, baseline, clause)
        _state_preliminary_quantity(explanation, replay, baseline, clause)
        _state_accuracy(explanation, replay, baseline, clause)
        _state_adjustment(explanation, replay, baseline, clause)
        _state_result(explanation, baseline, clause)


def _state_selected_days(explanation: Explanation, baseline: Baseline, clause: str) -> None:
    """State step 1, with a table of why each day was selected or passed over."""
    selected = len(baseline.selected_days)
    days_are = "1 day is" if selected == 1 else f"{selected} days are"
    text = f"{days_are} selected, and {len(baseline.considered) - selected} passed over."
    # A day's `events` are those that explain why it was selected or passed over.
    events = [name for day in baseline.considered for name in day.events]
    explanation.say("Step 1", text, clause, [baseline.activation.name, *events])
    explanation.add_table("Step 1: days considered", ConsideredDay._fields, baseline.considered)


def describe_kept_days(baseline: Baseline) -> str:
    """Say by what rule only some selected days are kept, or why that can't be decided yet."""
    days_kept = counted(baseline.variables.days_kept or 0, "day")
    text = (
        f"Of the {len(baseline.selected_days)} selected days, the baseline keeps the {days_kept} "
        "with the highest demand (Withdrawal less Injection) over the activation's intervals. The "
        "more recent day wins a tie."
    )
    if not baseline.kept_days:
        text += " A day that lacks readings could be among the highest, so none is kept yet."
    return text


def _state_kept_days(explanation: Explanation, baseline: Baseline, clause: str) -> None:
    """State the rest of step 1, with a table of each selected day's demand, highest first."""
    explanation.say("Days kept", describe_kept_days(baseline), clause, baseline.events())
    explanation.add_table("Step 1: days kept", DayByDemand._fields, baseline.days_by_demand)


def _days_averaged(baseline: Baseline) -> Sequence[date]:
    """Return the days to tabulate: those kept or, until that is decided, all that may be."""
    return baseline.kept_days or baseline.selected_days


def _state_preliminary_quantity(
    explanation: Explanation, replay: Replay, baseline: Baseline, clause: str
) -> None:
    """State step 2, with the kept days' readings at the activation's times of day."""
    whose = "the kept days'" if baseline.keeps_some_days else "their"
    text = f"The preliminary quantity is {whose} mean for each time of day."
    explanation.say("Step 2", text, clause, baseline.events())
    period = (baseline.activation.start, baseline.activation.end)
    days = _days_averaged(baseline)
    _tabulate_readings(explanation, replay, "Step 2: readings", baseline, period, days)


def _state_accuracy(
    explanation: Explanation, replay: Replay, baseline: Baseline, clause: str
) -> None:
    """State step 3: the RRMSE, and which interpretation of its ambiguous formula was used.

    The RRMSE "is flagged" if it reaches the limit. The line also cites the event that chose the
    interpretation of the formula's denominator.
    """
    contract, accuracy = replay.contract, baseline.accuracy
    events = [baseline.activation.name]
    if accuracy:
        verdict = "is flagged" if accuracy.flagged else f"is under {accuracy.limit_pct}%"
        interpretation = RrmseDenominator.interpretation  # the name of the ambiguous point
        chosen_denominator = contract.choices[interpretation]
        text = (
            f"Against {accuracy.days} ordinary days the RRMSE is "
            f"{format_quantity(accuracy.rrmse_pct)}%, which {verdict}. "
            f"{chosen_denominator.sentence}"
        )
        events.append(contract.settled_by(interpretation))
    else:
        text = "The RRMSE can't be worked out."
    explanation.say("Step 3", text, clause, events)


def _state_adjustment(
    explanation: Explanation, replay: Replay, baseline: Baseline, clause: str
) -> None:
    """State step 4, with the readings behind it, which are those of the day's first activation.

    If no adjustment could be worked out, only the table of readings is added.
    """
    if adjustment := baseline.adjustment:
        # `adjustment.source` names the activation for which the adjustment was worked out.
        text = _describe_adjustment(replay, baseline, adjustment)
        explanation.say("Step 4", text, clause, [adjustment.source])
    # This is the baseline of the day's first activation. Its `adjustment_window` is the earlier
    # hours in which the meter is compared with the selected days.
    first = baseline.first_of_day
    days = [*_days_averaged(first), first.day]
    _tabulate_readings(
        explanation, replay, "Step 4: readings", first, first.adjustment_window, days
    )


def _describe_adjustment(replay: Replay, baseline: Baseline, adjustment: Adjustment) -> str:
    """Say where the adjustment came from, and whether it was capped or is an earlier call's."""
    uncapped = signed_text(replay, adjustment.uncapped)
    applied = signed_text(replay, adjustment.mwh)
    if baseline.substitute and baseline.substitute.event.adjustment_mwh is not None:
        text = "AEMO set it."
    else:
        first = baseline.first_of_day
        hours = during(*first.adjustment_window)
        days = "kept" if first.keeps_some_days else "selected"
        text = f"On average the meter lay {uncapped} MWh from the {days} days' mean {hours}."
    text += f" The adjustment is {applied} MWh"
    if applied != uncapped:  # compared as text, so a difference too small to print isn't mentioned
        cap_pct = 100 * baseline.variables.adjustment_cap  # `variables` are the method's settings
        msq = replay.contract.form.names.msq_short
        text += f", capped at {format_quantity(cap_pct)}% of the {msq}"
    if adjustment.source != baseline.activation.name:
        text += f", as for {adjustment.source}"
    return f"{text}."


def _state_result(explanation: Explanation, baseline: Baseline, clause: str) -> None:
    """State step 5, or name the days whose missing readings prevent it."""
    if baseline.values:  # the finished baseline, in MWh for each interval
        text = "The baseline is the preliminary quantity plus the adjustment."
    else:
        days = ", ".join(str(day) for day in sorted(baseline.days_lacking()))
        text = f"There is no baseline: readings are missing on {days or 'any selected day'}."
    explanation.say("Step 5", text, clause, [baseline.activation.name])


def _tabulate_readings(
    explanation: Explanation,
    replay: Replay,
    title: str,
    baseline: Baseline,
    period: tuple[datetime, datetime],
    days: Iterable[date],
) -> None:
    """Tabulate each day's readings at the period's times of day, with the kept days' mean.

    A row is a day and a column is an interval. A long period is split among several tables.
    """
    rows: list[tuple[date | str, Sequence[Fraction | None]]]
    rows = [(day, baseline.readings(day, period)) for day in days]
    if means := baseline.means(period):
        # The mean goes under the kept days, and so above step 4's row for the activation's day.
        rows.insert(len(baseline.kept_days), ("mean", means))
    start, end = period
    length = baseline.activation.step  # of one interval
    interval_starts = [start + index * length for index in range((end - start) // length)]
    is_split = len(interval_starts) > INTERVALS_PER_TABLE
    for first in range(0, len(interval_starts), INTERVALS_PER_TABLE):
        part = slice(first, first + INTERVALS_PER_TABLE)
        explanation.add_table(
            f"{title} from {format_time(interval_starts[first])}" if is_split else title,
            ["day", *(f"{moment:%H:%M}" for moment in interval_starts[part])],
            [
                (label, *(with_shown_sign(replay, mwh) for mwh in values[part]))
                for label, values in rows
            ],
        )
