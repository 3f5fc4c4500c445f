"""Every report. The command's help, tables, pages, `diff`, the pack and the manual follow it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

from ncess.render.content import Display, Reshape, Row
from ncess.reports import (
    ahead,
    facility,
    facility_status,
    money,
    obligations,
    readings,
    sample,
    service,
    shapes,
    sites,
    status,
)
from ncess.reports.moves import Watched
from ncess.reports.scope import Scope
from ncess.reports.sheet import Sheet
from ncess.reports.totals import NO_TOTALS, Totals, availability_pct, beyond_the_invoices
from ncess.results import Report
from ncess_domain.aggregate import Aggregate
from ncess_domain.contract.aggregate import Contract
from ncess_domain.faults import Fault, Refusal
from projections.clocks import Deadline
from projections.contract.analyses.decisions import Decision
from projections.contract.analyses.outlook import DayAhead
from projections.contract.analyses.roster import Call
from projections.contract.analyses.sensitivity import Alternative
from projections.contract.analyses.shortages import Shortage
from projections.contract.availability.service_tests import TestOrRight
from projections.contract.replay import Replay
from projections.contract.security.position import Movement
from projections.duties import Pending
from projections.facility.replay import FacilityReplay
from projections.flagging import Finding
from projections.replays import AnyReplay

R = TypeVar("R", bound=AnyReplay)


@dataclass(frozen=True)
class ReportKind(Generic[R]):
    name: str
    meaning: str
    replay: type[R]  # a contract's, or a facility's
    lay_out: Callable[[R, Scope], Sheet]
    row: type[NamedTuple]  # its fields are the columns
    brief: str = ""  # the columns that fit a terminal; by default, all
    reshape: Reshape | None = None  # or else, other rows that people are shown
    options: tuple[str, ...] = ("--from", "--to")
    watched: tuple[Watched, ...] = ()  # by `diff`
    totals: Totals = NO_TOTALS  # of its summary, over all contracts
    remarks: Callable[[Row], Iterable[str]] | None = None  # on its summary, for one contract or all
    order: Callable[[Row], tuple[object, ...]] | None = None  # of their rows; by default, of time
    looks_ahead: bool = False  # past as-at
    within_term: bool = False  # it has nothing to say of the days after the contract's end
    bulky: bool = False  # it has rows for each connection point, so an aggregator's is huge

    def __post_init__(self) -> None:
        watched = (f"{each.key} {each.figures}" for each in self.watched if each.key)
        if unknown := {*" ".join([self.brief, *watched]).split()} - {*self.columns}:
            raise ValueError(f"The report {self.name} has no column {min(unknown)}.")

    @property
    def columns(self) -> list[str]:
        return [name.rstrip("_") for name in self.row._fields]

    @property
    def subject(self) -> str:
        return "contract" if self.replay is Replay else "facility"

    def is_for(self, held: Aggregate) -> bool:
        return isinstance(held, Contract) == (self.replay is Replay)

    def check(self, scope: Scope) -> None:
        if (scope.first or scope.last) and "--from" not in self.options:
            problem = f"The report {self.name} isn't over a period."
            other = "--day" if "--day" in self.options else "--as-at"
            raise Refusal(Fault(problem, f"Use {other} in place of --from and --to."))
        if scope.point is not None and "--point" not in self.options:
            remedy = "The reports readings and sites have it."
            raise Refusal(Fault(f"The report {self.name} has no --point.", remedy))
        if scope.day and "--day" not in self.options:
            other = "--from and --to" if "--from" in self.options else "--as-at"
            raise Refusal(Fault(f"The report {self.name} has no --day.", f"Use {other}."))

    def remarked(self, sheet: Sheet) -> Sheet:
        """Head a sheet with what must be said of its summary."""
        return sheet.noting(self.remarks(sheet.summary)) if self.remarks else sheet

    def sheet(self, replay: R, scope: Scope) -> Sheet:
        self.check(scope)
        sheet, sentences = self.lay_out(replay, scope), self.row is status.Answer
        display = replace(
            sheet.display, brief=self.brief, reshape=self.reshape, sentences=sentences
        )
        return sheet._replace(display=display)


_BY_POINT = ("--from", "--to", "--point")


def _readings(replay: type[R]) -> ReportKind[R]:
    return ReportKind(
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


# fmt: off
CATALOGUE: tuple[ReportKind[Any], ...] = (
    ReportKind(
        "status", "Whether AEMO may terminate, what Security is at stake, and what is due next.",
        Replay, status.status, status.Answer, options=(),
        watched=(Watched("state starts_at ends_at msq_mw eligible"),),
    ),
    ReportKind(
        "conditions", "Each Condition Precedent, and whether it was met in time.",
        Replay, obligations.conditions, obligations.ConditionRow,
        watched=(Watched("due state", key="condition"),),
        totals=Totals("conditions met late"), looks_ahead=True,
    ),
    ReportKind(
        "msq", "Each step of the MSQ, including one that is notified but not yet in effect.",
        Replay, obligations.msq, obligations.QuantityRow,
        totals=Totals(megawatts="original_mw msq_mw"),
    ),
    ReportKind(
        "security", "Each movement of the Security. Its three balances add up to the whole.",
        Replay, money.security, Movement,
        watched=(Watched("amount forfeited recovered at_risk return_due"),),
        totals=Totals("amount forfeited recovered outstanding at_risk"),
    ),
    ReportKind(
        "availability", "Each interval that was owed, and why any was unavailable.",
        Replay, service.availability, service.LedgerRow, reshape=shapes.availability_runs,
        watched=(Watched("state causes msq_mw", key="start"),),
        totals=Totals(
            "intervals unavailable provisional owed_mwh unavailable_mwh",
            derived={"availability_pct": availability_pct},
        ),
        within_term=True,
    ),
    ReportKind(
        "termination", "Each time that a ground held, and the rolling window on the latest day.",
        Replay, obligations.termination, obligations.TerminationRow,
        brief="ground subject opened closed closed_by standing clause events",
        totals=Totals(some="eligible"),
    ),
    ReportKind(
        "deadlines", "Every clock: who must do what, and by when.",
        Replay, obligations.deadlines, Deadline, brief="due what state clause events",
        totals=Totals("open overdue met late lapsed"), looks_ahead=True,
    ),
    ReportKind(
        "pending", "The duties that have no fixed day, and are still to be done.",
        Replay, obligations.pending, Pending, brief="since what detail clause events",
        totals=Totals("pending"),
    ),
    ReportKind(
        "findings", "What happened but shouldn't have.",
        Replay, obligations.findings, Finding, brief="at ref clause message",
        totals=Totals("findings"),
    ),
    ReportKind(
        "decisions", "AEMO's decisions, and whether each had its ground.",
        Replay, obligations.decisions, Decision,
        brief="at ref decision held_then holds_with_hindsight clause detail",
        totals=Totals("decisions without_ground_then without_ground_with_hindsight"),
    ),
    ReportKind(
        "baselines", "Each activation's selected days, adjustment and RRMSE.",
        Replay, service.baselines, service.BaselineRow,
        brief="activation selected_days passed_over adjustment_mwh rrmse_pct clause",
        totals=Totals("activations unmeasured flagged"), within_term=True,
    ),
    ReportKind(
        "delivery", "What was required and delivered in each activated interval that has ended.",
        Replay, service.delivery, service.DeliveryRow,
        brief="activation start required_mw baseline_mwh metered_mwh delivered_mw outcome",
        watched=(Watched("required_mw baseline_mwh metered_mwh delivered_mw", key="start"),),
        totals=Totals("intervals unmeasured under_delivered delivered_mwh"), within_term=True,
    ),
    ReportKind(
        "tests", "Each test and demonstration, and each right to require a test.",
        Replay, service.tests, TestOrRight,
        brief="start kind test indicated determined clause detail",
        watched=(Watched("indicated determined", key="test"),),
        totals=Totals("tests rights_to_test differences passed failed invalid undetermined"),
    ),
    ReportKind(
        "sites", "Each site's response to each measured activation, and its share of the payment.",
        Replay, sites.sites, sites.SiteRow, reshape=sites.weakest_first, options=_BY_POINT,
        totals=Totals("activations sites response_mwh payment", some="indicative"), bulky=True,
        within_term=True,
    ),
    _readings(Replay),
    ReportKind(
        "coverage", "Missing and estimated readings, and the activations that wait on them.",
        Replay, service.coverage, Shortage, brief="point from to state intervals waiting",
        totals=Totals("points missing_intervals estimated_intervals", listed="waiting_activations"),
    ),
    ReportKind(
        "payments", "What each day, week or month earned, with GST on top.",
        Replay, money.payments, money.PaymentRow, options=("--from", "--to", "--by"),
        brief="from availability activation pre_activation termination total final gst "
        "security_recovered",
        watched=(
            Watched("availability activation pre_activation termination", key="from", by="day"),
            Watched("total"),
        ),
        totals=Totals(
            "availability activation pre_activation termination total gst total_with_gst "
            "security_recovered may_rise_by may_fall_by may_also_fall_by",
            every="final", codes="caveats",
        ),
        within_term=True,
    ),
    ReportKind(
        "invoices", "Each billing period's entitlement, against what was invoiced and paid.",
        Replay, money.invoices, money.InvoiceRow, options=("--from", "--to", "--by"),
        brief="month week entitled final invoiced difference paid repayable issue_due",
        watched=(Watched("entitled invoiced difference", key="month week"),),
        remarks=beyond_the_invoices,
        totals=Totals(
            "entitled invoiced difference paid unpaid repayable not_yet_invoiced gst "
            "invoiced_with_gst may_rise_by may_fall_by may_also_fall_by",
            every="final", codes="caveats",
        ),
        within_term=True,
    ),
    ReportKind(
        "liability", "The maximum contract amount, and the provider's cap.",
        Replay, money.liability, money.LiabilityRow, brief="clause events", options=(),
        totals=Totals("max_contract_amount"),
    ),
    ReportKind(
        "sensitivity", "The money and dates that each other interpretation would move.",
        Replay, money.sensitivity, Alternative, reshape=shapes.sensitivity_lines,
        totals=Totals("total forfeited", every="final"), within_term=True,
    ),
    ReportKind(
        "sample", "Intervals drawn for an audit, repeatably, in proportion to what each earned.",
        Replay, sample.sample, sample.SampleRow, options=("--from", "--to", "--size", "--seed"),
        totals=Totals("size drawn_from drawn_from_total sampled_total", every="final"),
        within_term=True,
    ),
    ReportKind(
        "outlook", "Each day to the end, if outages run their course and nothing else happens.",
        Replay, ahead.outlook, DayAhead, reshape=ahead.outlook_runs, looks_ahead=True,
        totals=Totals("remaining_availability", earliest="ground_opens worst_ground_opens"),
    ),
    ReportKind(
        "roster", "Who can be called in the next Service Period, for how much, and by when.",
        Replay, ahead.roster, Call, reshape=ahead.roster_lines, options=("--day",),
        order=ahead.roster_order, looks_ahead=True,
        totals=Totals(megawatts="callable_mw"),
    ),
    ReportKind(
        "status", "The credits held, whether they are verified, and what is due next.",
        FacilityReplay, facility_status.status, status.Answer, options=(),
        watched=(Watched("state credits_mw"),),
    ),
    ReportKind(
        "credits", "Each change in the Capacity Credits held.",
        FacilityReplay, facility.credits, facility.CreditsRow,
        watched=(Watched("mw", key="from", steps=True),),
        totals=Totals("original_mw credits_mw"),
    ),
    ReportKind(
        "tests", "Each test: what the meter indicates, and what AEMO determined.",
        FacilityReplay, facility.tests, facility.TestRow,
        brief="start kind test fuel indicated determined capability_mw clause",
        watched=(Watched("kind indicated determined capability_mw", key="test"),),
        totals=Totals("tests passed failed invalid undetermined differences"),
    ),
    ReportKind(
        "verification", "Whether each testing period is verified, on each fuel.",
        FacilityReplay, facility.verification, facility.VerificationRow,
        brief="from fuel state verified_at by clause events",
        watched=(Watched("state verified_at", key="from fuel"),),
        totals=Totals("verified open missed"),
    ),
    _readings(FacilityReplay),
    ReportKind(
        "required-levels", "Each Trading Interval's Required Level, against the meter.",
        FacilityReplay, facility.required_levels, facility.LevelRow,
        brief="start temperature_c required_mw metered_mw capability_mw reached test",
        totals=Totals("intervals reached unknown"),
    ),
    ReportKind(
        "publication", "The quarterly list of tests, and of their delays.",
        FacilityReplay, facility.publication, facility.PublicationRow,
        brief="quarter test start determined delayed delay_reason published_on",
        totals=Totals("tests delayed unpublished"),
    ),
    ReportKind(
        "deadlines", "Every clock: who must do what, and by when.",
        FacilityReplay, obligations.deadlines, Deadline, brief="due what state clause events",
        totals=Totals("open overdue met late lapsed"), looks_ahead=True,
    ),
    ReportKind(
        "pending", "The duties that have no fixed day, and are still to be done.",
        FacilityReplay, obligations.pending, Pending, brief="since what clause events",
        totals=Totals("pending"),
    ),
    ReportKind(
        "findings", "What happened but shouldn't have.",
        FacilityReplay, obligations.findings, Finding, brief="at ref clause message",
        totals=Totals("findings"),
    ),
)
# fmt: on


def reports_for(replay: R) -> Mapping[str, ReportKind[R]]:
    return {kind.name: kind for kind in CATALOGUE if isinstance(replay, kind.replay)}


def list_reports() -> Report:
    """Every report, with its meaning, options and columns."""
    rows = [(k.name, k.subject, k.meaning, k.options, k.columns) for k in CATALOGUE]
    display = Display(brief="report for meaning")
    columns = ("report", "for", "meaning", "options", "columns")
    return Sheet({"reports": len(rows)}, columns, rows, display=display).report("reports")
