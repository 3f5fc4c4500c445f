"""Lists every report. The help, web pages, `ncess diff`, audit pack and manual all use this list.

An entry starts with a report's name, its description, the class of the calculated state that it is
made from (`Replay` for a contract; `FacilityReplay` for a facility, whose capacity is tested), the
function that builds it, and the type of its rows. A name appears twice if both classes have that
report. In the keywords that follow, a string lists columns or summary keys, separated by spaces.

    options           the command-line options that it takes; by default, --from and --to
    brief             the columns to show in a terminal
    reshape           a function that condenses the rows for people
    sentences         the rows are shown as prose
    remarks           a function that turns the summary into notes to print
    watched           the figures that `ncess diff` compares. `key` is the columns that identify a
                      row (with none, the summary is compared). `by="day"` builds a row per day.
                      `steps` means that each row sets a new value, so even a row of zero counts
    looks_ahead       it covers days after the time that the report is for
    within_term       it has nothing to say about days after the contract's end
    view_layout       a layout that needs the viewed history, and not only its replay
    calendar          a function that turns it into calendar entries
    across_the_store  a function that adds facts from other contracts, such as a shared site

These say how a report over all contracts is made:

    totals            how the summaries combine. The first string's keys are added up. `every` and
                      `some` are all() and any(), `earliest` takes the first date, `listed` and
                      `codes` join lists, `megawatts` adds only within one market and direction,
                      and `derived` is calculated from the other totals
    order             a sort key for the rows
    left_out          a function that names the contracts with no rows
    bulky             it has rows for each metered point, so it may be huge
    joint_draw        its rows are sampled from all the contracts together
    own_combination   it has its own functions for combining contracts, in place of merging rows

In the descriptions, AEMO is the market operator, which buys a service from a provider. The MSQ is
the contracted MW, and the Security is a sum that the provider forfeits if it defaults. A ground is
a reason to terminate, and a clock is a time limit. An activation is a call to deliver, which is
measured against a baseline (the estimated normal use). RRMSE is a measure of that baseline's error.
"""

from collections.abc import Mapping
from typing import Any

from ncess.queries import portfolio
from ncess.queries.attention import attention_report, status_report
from ncess.queries.catalogue_entry import CatalogueEntry, OwnCombination, R
from ncess.queries.controls import controls_of_replay, controls_report
from ncess.queries.sampling import SAMPLE_OF_ALL
from ncess.queries.shared_points import with_shared_points
from ncess.render.content import Display
from ncess.reports import (
    accounts,
    attention,
    condensed,
    control_columns,
    facility,
    facility_status,
    money,
    obligations,
    readings,
    sample,
    service,
    sites,
    status,
    upcoming,
)
from ncess.reports.answers import Answer
from ncess.reports.calendar import calendar_entries
from ncess.reports.exact_values import exact_report, presented
from ncess.reports.moves import WatchedFigures
from ncess.reports.totals import Totals, availability_pct, uninvoiced_remark
from ncess.results import Report
from ncess_domain.faults import Fault, NotFound, suggest
from projections.clocks import Deadline
from projections.contract.analyses.decisions import Decision
from projections.contract.analyses.meter_shortages import Shortage
from projections.contract.analyses.outlook import DayAhead
from projections.contract.analyses.roster import RosterRow
from projections.contract.analyses.sensitivity import Alternative
from projections.contract.availability.service_tests import TestOrRight
from projections.contract.replay import Replay
from projections.contract.security.position import Movement
from projections.duties import PendingDuty
from projections.facility.replay import FacilityReplay
from projections.flagging import Finding
from projections.replays import AnyAggregate, replay_type

_BY_POINT = ("--from", "--to", "--point")  # for a report that can be limited to one metered site


def _readings(replay: type[R]) -> CatalogueEntry[R]:
    """Return the entry for `readings`, which is the same for a contract and a facility."""
    return CatalogueEntry(
        "readings",
        "Each meter reading in force, the file that it came from, and what it replaced.",
        replay,
        readings.readings,
        readings.ReadingRow,
        brief="point start minutes injection_kwh channels quality file replaced_kwh",
        options=_BY_POINT,
        totals=Totals("readings injection_kwh estimated"),
        bulky=True,
    )


def _attention(replay: type[R]) -> CatalogueEntry[R]:
    """Return the entry for `attention`, which is the same for a contract and a facility."""
    return CatalogueEntry(
        "attention",
        "What needs a person, the most urgent first: what happened, its cost, and what to do.",
        replay,
        attention.attention,
        attention.AttentionRow,
        view_layout=attention_report,
        options=("--since",),
        brief="change kind party what",
        totals=Totals("items"),
        order=attention.most_urgent_first,
    )


def _controls(replay: type[R]) -> CatalogueEntry[R]:
    """Return the entry for `controls`, which is the same for a contract and a facility."""
    return CatalogueEntry(
        "controls",
        "Each record that an auditor should look at, with who recorded it and who approved it.",
        replay,
        controls_of_replay,
        control_columns.ControlsRow,
        view_layout=controls_report,
        reshape=control_columns.condensed,
        totals=Totals(" ".join(control_columns.SUMMARY_KEYS.values())),
        order=control_columns.in_order_of_recording,
    )


# fmt: off
CATALOGUE: tuple[CatalogueEntry[Any], ...] = (
    CatalogueEntry(
        "status", "Whether AEMO may terminate, what Security is at stake, and what is due next.",
        Replay, status.status, Answer, view_layout=status_report, options=(), sentences=True,
        watched=(WatchedFigures("state starts_at ends_at msq_mw eligible"),),
        own_combination=OwnCombination(portfolio.standing, portfolio.portfolio_report),
    ),
    _attention(Replay),
    CatalogueEntry(
        "conditions", "Each Condition Precedent, and whether it was met in time.",
        Replay, obligations.conditions, obligations.ConditionRow,
        watched=(WatchedFigures("due state", key="condition"),),
        totals=Totals("conditions met late"), looks_ahead=True,
    ),
    CatalogueEntry(
        "msq", "Each step of the MW contracted, including one notified but not yet in effect.",
        Replay, obligations.msq, obligations.QuantityRow,
        totals=Totals(megawatts="original_mw msq_mw"),
    ),
    CatalogueEntry(
        "security", "Each movement of the Security. Its three balances add up to the whole.",
        Replay, money.security, Movement,
        watched=(WatchedFigures("amount forfeited recovered at_risk return_due"),),
        totals=Totals("amount forfeited recovered outstanding at_risk"),
    ),
    CatalogueEntry(
        "availability", "Each interval that was owed, and why any was unavailable.",
        Replay, service.availability, service.LedgerRow, reshape=condensed.availability_runs,
        watched=(WatchedFigures("state causes msq_mw", key="start"),),
        totals=Totals(
            "intervals unavailable provisional owed_mwh unavailable_mwh",
            derived={"availability_pct": availability_pct},
        ),
        within_term=True,
    ),
    CatalogueEntry(
        "termination", "Each time that a ground held, and the rolling window on the latest day.",
        Replay, obligations.termination, obligations.TerminationRow,
        brief="ground subject opened closed closed_by standing clause events",
        totals=Totals(some="eligible"),
    ),
    CatalogueEntry(
        "deadlines", "Every clock: who must do what, and by when.",
        Replay, obligations.deadlines, Deadline, brief="due what state clause events",
        totals=Totals("open overdue met late lapsed"), looks_ahead=True, calendar=calendar_entries,
    ),
    CatalogueEntry(
        "pending", "The duties that have no fixed day, and are still to be done.",
        Replay, obligations.pending, PendingDuty, brief="since what detail clause events",
        totals=Totals("pending"),
    ),
    CatalogueEntry(
        "findings", "What happened but shouldn't have.",
        Replay, obligations.findings, Finding, brief="at ref clause message",
        totals=Totals("findings"), across_the_store=with_shared_points,
    ),
    CatalogueEntry(
        "decisions", "AEMO's decisions, and whether each had its ground.",
        Replay, obligations.decisions, Decision,
        brief="at ref decision held_then holds_with_hindsight clause detail",
        totals=Totals("decisions without_ground_then without_ground_with_hindsight"),
    ),
    _controls(Replay),
    CatalogueEntry(
        "baselines", "Each activation's selected days, adjustment and RRMSE.",
        Replay, service.baselines, service.BaselineRow,
        brief="activation selected_days not_kept passed_over adjustment_mwh rrmse_pct clause",
        totals=Totals("activations unmeasured flagged"), within_term=True,
    ),
    CatalogueEntry(
        "delivery", "What was required and delivered in each activated interval that has ended.",
        Replay, service.delivery, service.DeliveryRow,
        brief="activation start required_mw baseline_mwh metered_mwh delivered_mw outcome",
        watched=(WatchedFigures("required_mw baseline_mwh metered_mwh delivered_mw", key="start"),),
        totals=Totals("intervals unmeasured under_delivered delivered_mwh"), within_term=True,
    ),
    CatalogueEntry(
        "tests", "Each test and demonstration, and each right to require a test.",
        Replay, service.tests, TestOrRight,
        brief="start kind test indicated determined clause detail",
        watched=(WatchedFigures("indicated determined", key="test"),),
        totals=Totals("tests rights_to_test differences passed failed invalid undetermined"),
    ),
    CatalogueEntry(
        "sites", "Each site's response to each measured activation, and its share of the payment.",
        Replay, sites.sites, sites.SiteRow, reshape=sites.weakest_first, options=_BY_POINT,
        totals=Totals("activations sites response_mwh payment", some="indicative"), bulky=True,
        within_term=True,
    ),
    _readings(Replay),
    CatalogueEntry(
        "coverage", "Missing and estimated readings, and the activations that wait on them.",
        Replay, service.coverage, Shortage, brief="point from to state intervals waiting",
        totals=Totals("points missing_intervals estimated_intervals", listed="waiting_activations"),
    ),
    CatalogueEntry(
        "payments", "What each day, week or month earned, with GST on top.",
        Replay, money.payments, money.PaymentRow, options=("--from", "--to", "--by"),
        brief="from availability activation pre_activation termination total final gst "
        "security_recovered",
        watched=(
            WatchedFigures(
                "availability activation pre_activation termination", key="from", by="day"
            ),
            WatchedFigures("total"),
        ),
        totals=Totals(
            "availability activation pre_activation termination total gst total_with_gst "
            "security_recovered may_rise_by may_fall_by may_also_fall_by",
            every="final", codes="caveats",
        ),
        within_term=True,
    ),
    CatalogueEntry(
        "invoices", "Each billing period's entitlement, against what was invoiced and paid.",
        Replay, money.invoices, money.InvoiceRow, options=("--from", "--to", "--by"),
        brief="month week entitled final invoiced difference paid repayable issue_due",
        watched=(WatchedFigures("entitled invoiced difference", key="month week"),),
        remarks=uninvoiced_remark,
        totals=Totals(
            "entitled invoiced difference paid unpaid repayable not_yet_invoiced gst "
            "invoiced_with_gst unpaid_with_gst may_rise_by may_fall_by may_also_fall_by",
            every="final", codes="caveats",
        ),
        within_term=True,
    ),
    CatalogueEntry(
        "accounts", "Each month's earnings, accrual and amount payable. A closed month stays put.",
        Replay, accounts.accounts, accounts.AccountsRow,
        brief="month closed earned adjustment invoiced paid accrued payable",
        captions=accounts.CAPTIONS,
        totals=Totals(
            "earned adjustment invoiced paid accrued payable security_recovered may_rise_by "
            "may_fall_by",
            every="final", codes="caveats",
        ),
    ),
    CatalogueEntry(
        "liability", "The maximum contract amount, and the provider's cap.",
        Replay, money.liability, money.LiabilityRow, brief="clause events", options=(),
        totals=Totals("max_contract_amount"),
    ),
    CatalogueEntry(
        "sensitivity", "The money and dates that each other interpretation would move.",
        Replay, money.sensitivity, Alternative, reshape=condensed.sensitivity_lines,
        totals=Totals("total forfeited", every="final"), within_term=True,
    ),
    CatalogueEntry(
        "sample", "Intervals drawn for an audit, repeatably, in proportion to what each earned.",
        Replay, sample.sample, sample.SampleRow, options=("--from", "--to", "--size", "--seed"),
        totals=Totals("size drawn_from drawn_from_total sampled_total", every="final"),
        within_term=True, joint_draw=SAMPLE_OF_ALL,
    ),
    CatalogueEntry(
        "outlook", "Each day to the end, if outages run their course and nothing else happens.",
        Replay, upcoming.outlook, DayAhead, reshape=upcoming.outlook_runs, looks_ahead=True,
        totals=Totals("remaining_availability", earliest="ground_opens worst_ground_opens"),
    ),
    CatalogueEntry(
        "roster", "Who can be called in the next Service Period, for how much, and by when.",
        Replay, upcoming.roster, RosterRow, reshape=upcoming.roster_lines, options=("--day",),
        order=upcoming.roster_order, left_out=upcoming.not_on_the_roster, looks_ahead=True,
        totals=Totals(megawatts="callable_mw"),
    ),
    CatalogueEntry(
        "status", "The credits held, whether they are verified, and what is due next.",
        FacilityReplay, facility_status.status, Answer, options=(), sentences=True,
        watched=(WatchedFigures("state credits_mw"),),
    ),
    _attention(FacilityReplay),
    CatalogueEntry(
        "credits", "Each change in the Capacity Credits held.",
        FacilityReplay, facility.credits, facility.CreditsRow,
        watched=(WatchedFigures("mw", key="from", steps=True),),
        totals=Totals("original_mw credits_mw"),
    ),
    CatalogueEntry(
        "tests", "Each test: what the meter indicates, and what AEMO determined.",
        FacilityReplay, facility.tests, facility.TestRow,
        brief="start kind test fuel indicated determined capability_mw clause",
        watched=(WatchedFigures("kind indicated determined capability_mw", key="test"),),
        totals=Totals("tests passed failed invalid undetermined differences"),
    ),
    CatalogueEntry(
        "verification", "Whether each testing period is verified, on each fuel.",
        FacilityReplay, facility.verification, facility.VerificationRow,
        brief="from fuel state verified_at by clause events",
        watched=(WatchedFigures("state verified_at", key="from fuel"),),
        totals=Totals("verified open missed"),
    ),
    _readings(FacilityReplay),
    CatalogueEntry(
        "required-levels", "Each Trading Interval's Required Level, against the meter.",
        FacilityReplay, facility.required_levels, facility.LevelRow,
        brief="start temperature_c required_mw metered_mw capability_mw reached test",
        totals=Totals("intervals reached unknown"),
    ),
    CatalogueEntry(
        "publication", "The quarterly list of tests, and of their delays.",
        FacilityReplay, facility.publication, facility.PublicationRow,
        brief="quarter test start determined delayed delay_reason published_on",
        totals=Totals("tests delayed unpublished"),
    ),
    CatalogueEntry(
        "deadlines", "Every clock: who must do what, and by when.",
        FacilityReplay, obligations.deadlines, Deadline, brief="due what state clause events",
        totals=Totals("open overdue met late lapsed"), looks_ahead=True, calendar=calendar_entries,
    ),
    CatalogueEntry(
        "pending", "The duties that have no fixed day, and are still to be done.",
        FacilityReplay, obligations.pending, PendingDuty, brief="since what clause events",
        totals=Totals("pending"),
    ),
    CatalogueEntry(
        "findings", "What happened but shouldn't have.",
        FacilityReplay, obligations.findings, Finding, brief="at ref clause message",
        totals=Totals("findings"),
    ),
    _controls(FacilityReplay),
)
# fmt: on


def reports_for(aggregate: AnyAggregate) -> Mapping[str, CatalogueEntry[Any]]:
    """Return the entries of the reports that a contract or a facility has, by name."""
    wanted_replay = replay_type(aggregate)
    return {entry.name: entry for entry in CATALOGUE if entry.replay is wanted_replay}


def entries_named(name: str) -> list[CatalogueEntry[Any]]:
    """Return a report's entries, the one for contracts first. Refuse a name that no report has."""
    entries = [entry for entry in CATALOGUE if entry.name == name]
    if not entries:
        remedy = suggest(name, (entry.name for entry in CATALOGUE), "`ncess report` lists them.")
        raise NotFound(Fault(f"There is no report named {name}.", remedy))
    return entries


def list_reports() -> Report:
    """List every report, with its meaning, options and columns."""
    # The column "for" is `entry.subject`, which says if the report is for contracts or facilities.
    columns = ("report", "for", "meaning", "options", "columns")
    rows = [
        (entry.name, entry.subject, entry.meaning, entry.options, entry.columns)
        for entry in CATALOGUE
    ]
    display = Display(brief="report for meaning")
    summary = {"reports": len(rows)}
    unformatted = exact_report(summary, columns, rows, display=display)
    return presented(unformatted, name="reports")  # name the report, and format its values
