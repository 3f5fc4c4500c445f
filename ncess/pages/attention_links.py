"""Links each item of attention to the forms that deal with it, filled in as far as is known.

An item is a row of the `attention` report: its kind, any duty, its subject, and the names of the
events that it rests on. The tables here say which types of event answer each duty and each kind.
The fields come from the item, since an event's model says which types of event each field may name.
No form is given a date, because only the person knows when the thing was done.

A viewpoint is one contract or facility as it now stands. A doubt is a reason why money isn't final.
The links are drawn only by a server that records.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ncess.pages.forms.mending import offers_to_mend
from ncess.pages.forms.menu import enterable_types
from ncess.pages.forms.new_event import new_event_title, place_to_record
from ncess.pages.forms.shapes import shapes_of
from ncess.queries.viewpoint import Viewpoint
from ncess.render.blocks import Linked, Place
from ncess.render.content import Row
from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Act, Caveat, Clock, Duty, Ground, Reduction
from ncess_domain.events.availability import UnavailabilityDetermined
from ncess_domain.events.base import Event
from ncess_domain.forms import EVENT_TYPES
from projections.attention.grounds import doubts_by_usable_ground
from projections.attention.kinds import AttentionKind as Kind
from projections.attention.money import INVOICE_EXPECTED_WITHIN
from projections.contract.doubts.caveats import Doubt
from projections.contract.replay import Replay

# In the tables, each answer is the name of a type of event, or else one of these jobs.
_LOAD, _MONTH_END, _APPROVE, _MEND = "load", "month-end", "approve", "mend"
_MESSAGE = "CommunicationLogged"
_TEST_CALLS = "ActivationNoticeIssued DispatchInstructionIssued"
_CAPACITY_TESTS = "CapacityTestConducted DispatchInstructionIssued"
_TEST_RESULTS = (
    "ServiceTestPassed ServiceTestFailed CapacityTestPassed CapacityTestFailed "
    "VerificationTestPassed VerificationTestFailed CapacityTestInvalidated"
)
_TEST_FAILURES = "ServiceTestFailed CapacityTestFailed VerificationTestFailed"
_RECOVERIES = "SecurityCompensationPaid SecurityDrawn"
_ANSWERS_TO_A_DISAGREEMENT = "DisagreementRejected InvoiceRevised"

# The likeliest answer comes first. One that the contract's form doesn't allow is passed over.
_ANSWERS_BY_ACT: Mapping[Act, str] = {
    Clock.CONDITION: (
        "ConditionPrecedentSatisfied ConditionPrecedentDateExtended ConditionPrecedentWaived"
    ),
    Clock.CONDITION_DETERMINE: "ConditionPrecedentSatisfied ConditionPrecedentRejected",
    Clock.PROGRESS_REPORT: "ProgressReportProvided",
    Clock.FORFEITURE_PAY: _RECOVERIES,
    Clock.SECURITY_RETURN: "SecurityReturned",
    Clock.SECURITY_EXPIRY: "SecurityProvided SecurityDrawn",
    Clock.INSOLVENCY_APPLICATION: "InsolvencyRemedied",
    Clock.BREACH_REMEDY: "BreachRemedied RemedyPeriodExtended",
    Clock.INSOLVENCY_REMEDY: "InsolvencyRemedied RemedyPeriodExtended",
    Clock.INFORMATION: "InformationProvided",
    Clock.SERVICE_TEST: _TEST_CALLS,
    Clock.RESERVE_TEST: "ReserveTested",
    Clock.INVOICE_ISSUE: _MONTH_END,
    Clock.INVOICE_PAY: f"{_MONTH_END} PaymentMade",
    Clock.DISAGREEMENT_ANSWER: _ANSWERS_TO_A_DISAGREEMENT,
    Clock.VERIFICATION: f"{_LOAD} {_CAPACITY_TESTS}",
    Clock.OBSERVATION_CUT_OFF: "ObservationCutOffNotified",
    Clock.TEST_RESULT: _TEST_RESULTS,
    Clock.SECOND_TEST: _CAPACITY_TESTS,
    Clock.RETEST: _CAPACITY_TESTS,
    Clock.PUBLICATION: "CapacityTestsPublished",
    Clock.REVIEW: "ReviewConcluded",
    Clock.CURVE_SUBMIT: "TemperatureCurveSubmitted",
    Clock.CALIBRATION_ANSWER: "CalibrationAnswered",
    Clock.CALIBRATION_RESULTS: "CalibrationResultsProvided",
    Clock.VERIFICATION_TEST: "VerificationTestNotified",
    Duty.AEMO_ANSWER: _MESSAGE,
    Duty.PROVIDER_ANSWER: _MESSAGE,
    Duty.PARTICIPANT_ANSWER: _MESSAGE,
    Duty.CONDITION_NOTIFY: "SecurityForfeitureNotified MSQReduced ConditionPrecedentWaived",
    Duty.SECURITY_RETURN: "SecurityReturned",
    Duty.TEST_HOLD: _TEST_CALLS,
    Duty.TEST_DETERMINE: _TEST_RESULTS,
    Duty.MSQ_REQUEST_ANSWER: f"MSQIncreased {_MESSAGE}",
    Duty.INFORMATION_PROVIDE: "InformationProvided",
    Duty.DISPUTE: "DisputeResolved",
    Duty.CURVE_REPORT: _MESSAGE,
    Duty.CURVE_REVIEW: "TemperatureCurveAccepted TemperatureCurveRejected",
    Duty.CURVE_CONSULT: _MESSAGE,
    Duty.CALIBRATION_PAY: _MESSAGE,
    Duty.SUMMARY_PROVIDE: _MESSAGE,
    Duty.TEST_CARRIED: _CAPACITY_TESTS,
    Duty.TEST_REPEAT: _CAPACITY_TESTS,
    Duty.RESULT_NOTIFY: _MESSAGE,
    Duty.REDUCTION_NOTIFY: _MESSAGE,
    Duty.EVIDENCE_PROVIDE: _MESSAGE,
    Duty.REVIEW_ANSWER: "ReviewConcluded",
    Duty.TEST_REDETERMINE: _TEST_RESULTS,
}
_ACT_BY_CODE = {str(act): act for act in _ANSWERS_BY_ACT}
# The other kinds are answered according to their duty, their outage or their doubts.
_ANSWERS_BY_KIND: Mapping[Kind, str] = {
    Kind.TERMINATION_PENDING: _MONTH_END,
    Kind.GROUND_OPEN: "RightWaived MSQReduced TerminationNoticeIssued",
    Kind.GUARANTEE_EXPIRED: "SecurityProvided",
    Kind.GUARANTEE_EXPIRING: "SecurityProvided",
    Kind.SECURITY_AT_RISK: "SecurityForfeitureNotified ConditionPrecedentDateExtended",
    Kind.SECURITY_OUTSTANDING: _RECOVERIES,
    Kind.CALL_FAILED: f"{_MESSAGE} ServiceTestRequired",
    Kind.CREDITS_TO_FALL: _MESSAGE,
    Kind.VERIFICATION_MISSED: f"{_LOAD} {_CAPACITY_TESTS}",
    Kind.NEAR_THE_LIMIT: _MESSAGE,
    Kind.WINDOWS_RUN_OUT: f"{_LOAD} ServiceWindowsPublished",
    Kind.RESERVE_TEST_SHORT: "ReserveTested MSQReduced",
    Kind.UNAPPROVED: _APPROVE,
    Kind.REPAYABLE: f"PaymentMade {_MEND}",
    Kind.INVOICE_DIFFERS: _MONTH_END,
    Kind.DISAGREEMENT_OPEN: _ANSWERS_TO_A_DISAGREEMENT,
    Kind.NOT_INVOICED: _MONTH_END,
    Kind.UNDER_REVIEW: "ReviewConcluded",
    Kind.NO_CURVE: f"{_LOAD} TemperatureCurveAccepted",
    Kind.NO_RELEVANT_DEMAND: "RelevantDemandDetermined",
    Kind.CREDITS_REDUCED: f"RetestRequested {_MESSAGE}",
    Kind.FINDING: _MEND,
}
_DETERMINATIONS = (Duty.TEST_DETERMINE, Clock.TEST_RESULT)
_KINDS_OF_OUTAGE = (Kind.OUT_NOW, Kind.OUTAGE_OVERRUN, Kind.GROUND_AHEAD)
_KINDS_OF_DOUBT = (Kind.AWAITS_METER, Kind.MONEY_NOT_FINAL, Kind.GROUND_UNPROVEN)
# These are by the type of the event that began an outage.
_ENDS_OF_OUTAGES = {
    "UnavailabilityNotified": "AvailabilityRestored",
    "CommunicationLost": "CommunicationRestored",
    "ReserveAvailabilityAdvised": "ReserveAvailabilityAdvised",
    "MaintenanceApproved": _MEND,
    "CommissioningTestHeld": _MEND,
}
_ANSWERS_BY_CAVEAT = {
    Caveat.AVERAGE_SCADA: f"{_LOAD} EvidenceAccepted",
    Caveat.CHANNELS_CHANGED: f"{_LOAD} EvidenceAccepted",
    Caveat.ESTIMATED_READINGS: f"{_LOAD} EvidenceAccepted",
    Caveat.UNMEASURED: _LOAD,
    Caveat.TEST_UNDETERMINED: _TEST_RESULTS,
    Caveat.DOUBTFUL_DATE: _MEND,
    Caveat.PRICE_MISSING: _MEND,
}
_REASONS_TO_REDUCE = {
    str(Duty.CONDITION_NOTIFY): Reduction.MISSED_CONDITION,
    str(Ground.CONDITION_MISSED): Reduction.MISSED_CONDITION,
    str(Ground.AVAILABILITY): Reduction.POOR_PERFORMANCE,
    str(Ground.CONTINUOUS_OUTAGE): Reduction.POOR_PERFORMANCE,
    str(Kind.RESERVE_TEST_SHORT): Reduction.RESERVE_TEST,
}
_MOST_DOUBTS = 3  # with links of their own; the attention report has an item for each


def links_to_deal_with(item: Row, viewpoint: Viewpoint) -> list[Linked]:
    """Return links to the forms that deal with an item of attention, the likeliest first."""
    if item.get("change") == "cleared":
        return []
    kind = Kind(item["kind"])
    duty = _ACT_BY_CODE[str(item["duty"])] if item["duty"] else None
    item = {**item, "kind": kind, "duty": duty}  # a report has only their codes
    if kind in _KINDS_OF_DOUBT:
        return links_to_settle(_doubts_behind(item, viewpoint), viewpoint)
    names = [*filter(None, [item["subject"]]), *item["events"]]
    matter = _Matter(viewpoint, names, _fields_known(item, viewpoint))
    if duty:
        answers = _ANSWERS_BY_ACT[duty]
    elif kind in _KINDS_OF_OUTAGE:
        ends = filter(None, map(_end_of_outage, matter.events.values()))
        answers = " ".join(ends) or "AvailabilityDetermined"  # as after a failed test
        if kind is Kind.OUTAGE_OVERRUN:  # a new estimate is a correction of the notice
            answers += f" {_MEND}"
    elif kind is Kind.SECURITY_AT_RISK and "condition" not in matter.fields:
        answers = "PaymentMade SecurityDrawn"  # it secures the repayment of an invoice
    elif kind is Kind.CALL_FAILED and _is_undetermined_test(item["subject"], viewpoint):
        answers = f"{_TEST_FAILURES} {_MESSAGE}"
    else:
        answers = _ANSWERS_BY_KIND[kind]
    return _once_each(matter.links(answers))


def links_to_settle(doubts: Sequence[Doubt], viewpoint: Viewpoint) -> list[Linked]:
    """Return links to the forms that would make some money final."""
    links: list[Linked] = []
    # Each caveat has to have its turn, however many calls share another.
    for caveat, answers in _ANSWERS_BY_CAVEAT.items():
        names = [doubt.event for doubt in dict.fromkeys(doubts) if doubt.caveat is caveat]
        if names and caveat is Caveat.PRICE_MISSING:
            names = [viewpoint.view.opening.name]  # prices are in the terms
        for name in names[:_MOST_DOUBTS]:
            for link in _Matter(viewpoint, [name], {}).links(answers):
                is_ambiguous = len(names) > 1 and link.place.kind == "new"
                links.append(Linked(f"{link} ({name})", link.place) if is_ambiguous else link)
    return _once_each(links)


def _is_undetermined_test(name: str, viewpoint: Viewpoint) -> bool:
    """Say whether an event is a test, whose result AEMO has still to determine."""
    items = viewpoint.agenda.apart_from_findings
    return any(item.subject == name and item.duty in _DETERMINATIONS for item in items)


def _end_of_outage(event: Event) -> str | None:
    """Return the answer that ends the outage which an event began, or None if it began none."""
    if isinstance(
        event, UnavailabilityDetermined
    ):  # once it has an end, only a correction moves it
        return _MEND if event.until else "AvailabilityDetermined"
    return _ENDS_OF_OUTAGES.get(type(event).__name__)


def _once_each(links: Iterable[Linked]) -> list[Linked]:
    """Return the links without any that repeats an earlier one's place."""
    return list({link.place: link for link in links}.values())


def _doubts_behind(item: Row, viewpoint: Viewpoint) -> Sequence[Doubt]:
    """Return the doubts that an item is about. With none, it is only readings that it lacks."""
    replay = viewpoint.replay
    doubts: list[Doubt] = []
    if isinstance(replay, Replay) and item["kind"] == Kind.GROUND_UNPROVEN:
        for ground, its_doubts in replay.once(doubts_by_usable_ground).items():
            if str(ground.ground) == item["subject"]:
                doubts += its_doubts
    elif isinstance(replay, Replay):
        doubts = [doubt for doubt in replay.doubts.all if doubt.event in item["events"]]
    return doubts or [Doubt(Caveat.UNMEASURED, item["subject"])]


def _fields_known(item: Row, viewpoint: Viewpoint) -> dict[str, object]:
    """Return what an item says, by the name of the field that would hold it in any answer."""
    subject, duty = item["subject"], item["duty"]
    fields: dict[str, object] = {"party": item["party"] if duty else "AEMO"}
    replay = viewpoint.replay
    if not isinstance(replay, Replay):
        # A facility's duty is met by a message that cites its clause, but a reply cites none.
        if duty and duty not in (Duty.AEMO_ANSWER, Duty.PARTICIPANT_ANSWER):
            fields["clause"] = item["clause"]
        test = replay.tests.get(subject)
        # A testing period is named by its first day, and then its fuel.
        fields["fuel"] = test.fuel if test else (subject or "").partition(" ")[2] or None
        if fields["fuel"] not in getattr(replay.facility.terms, "fuels", ()):
            del fields["fuel"]
        return fields

    if duty in (Clock.SERVICE_TEST, Duty.TEST_HOLD):
        fields["purpose"] = "test"
    if item["kind"] == Kind.SECURITY_AT_RISK:
        subject = next((late.name for late in replay.conditions if late.late), None)
    if item["kind"] == Kind.GROUND_OPEN:
        fields["ground"] = subject
        for usable in replay.termination.usable:  # a waiver with no subject would waive them all
            if str(usable.ground) == subject and [*usable.events] == [*item["events"]]:
                fields["subject"] = usable.subject
    elif subject in (condition.name for condition in replay.conditions):
        fields["condition"] = subject
    if duty == Clock.FORFEITURE_PAY or item["kind"] == Kind.SECURITY_OUTSTANDING:
        fields["amount"] = replay.security.outstanding
    reason = _REASONS_TO_REDUCE.get(str(duty or fields.get("ground") or item["kind"]))
    for clause, its_reason in replay.contract.form.reductions.items():
        if its_reason is reason:
            fields["clause"] = clause

    last_day = replay.contract.market.trading_day(replay.term.ends_at - TICK)
    if duty == Clock.INVOICE_ISSUE:
        fields["month"] = subject
    elif item["kind"] == Kind.NOT_INVOICED:  # the month in which the oldest such period ended
        fields["month"] = f"{min(item['since'] - INVOICE_EXPECTED_WITHIN - DAY, last_day):%Y-%m}"
    elif item["kind"] == Kind.TERMINATION_PENDING:
        fields["month"] = f"{last_day:%Y-%m}"
    return fields


class _Matter:
    """A matter is some events that need an answer, and the fields that any answer would have."""

    def __init__(
        self, viewpoint: Viewpoint, names: Sequence[str], fields: Mapping[str, object]
    ) -> None:
        """Take the names of the events, the most relevant first. Other names are passed over."""
        self._viewpoint = viewpoint
        self._contract_id = viewpoint.history.id
        latest = viewpoint.history.amendments.latest
        self.events: dict[str, Event] = {
            name: latest[name].event for name in names if name in latest
        }
        self.fields = fields

    def links(self, answers: str) -> Iterator[Linked]:
        """Yield a link for each of these answers that suits the contract and the events."""
        contract = self._contract_id
        for answer in answers.split():
            if answer == _LOAD:
                yield Linked("Load a file", Place("load", contract=contract))
            elif answer == _MONTH_END:
                options = {"contract": contract, "month": self.fields.get("month")}
                yield Linked("Close the month", Place("month-end").with_options(**options))
            elif answer == _APPROVE:
                yield Linked("Approve", Place("approve").with_options(contract=contract))
            elif answer == _MEND:
                yield from self._links_to_mend()
            else:
                yield from self._link_to_record(EVENT_TYPES[answer])

    def _links_to_mend(self) -> Iterator[Linked]:
        """Yield the way to correct the first event or, if it can't be corrected, to retract it."""
        for name in list(self.events)[:1]:
            for action in offers_to_mend(self._viewpoint.history, name).actions[:1]:
                place = action.link.place._replace(contract=self._contract_id)
                yield Linked(f"{place.kind.capitalize()} {name}", place)

    def _link_to_record(self, event_type: type[Event]) -> Iterator[Linked]:
        """Yield the link to a filled-in form, unless it needs something that the matter lacks."""
        form = self._viewpoint.aggregate.form
        if event_type not in enterable_types(form):
            return
        fields = dict(self.fields)
        for field, shape in shapes_of(event_type).items():
            if shape.refers_to is not None and field != "corrects":
                fields[field] = self._first_of(shape.refers_to) or self._named_in(field)
            if shape.required and field not in Event.model_fields and not fields.get(field):
                names_something = shape.refers_to is not None or field in ("clause", "condition")
                if names_something:
                    return
        if event_type.__name__ == _MESSAGE and self._first_of(()) == self._opening_name:
            del fields["concerns"]
        if submission := fields.get("submission"):  # an accepted curve has the submitted points
            fields["points"] = getattr(self.events[str(submission)], "points", None)
        place = place_to_record(event_type, fields)._replace(contract=self._contract_id)
        yield Linked(new_event_title(event_type, form), place)

    @property
    def _opening_name(self) -> str:
        """Return the name of the terms, which no message is a reply to."""
        return self._viewpoint.view.opening.name

    def _named_in(self, field: str) -> str | None:
        """Return the event that one of these names in a field, as a disagreement its invoice."""
        names = (getattr(event, field, None) for event in self.events.values())
        return next(filter(None, names), None)

    def _first_of(self, type_names: Sequence[str]) -> str | None:
        """Return the name of the first event that has one of these types, or any type if none."""
        suitable = (
            name
            for name, event in self.events.items()
            if not type_names or type(event).__name__ in type_names
        )
        return next(suitable, None)
