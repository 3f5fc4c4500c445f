"""Holds the words with which a form asks for each field of an event.

A field's words are a label and a hint. They are looked up under the event's class and then under
each of its bases, so that the words of `Period` serve every period that has none of its own. A
field with no words here is labelled from its name, and its description is its hint.

"{quantity}" stands for the form's own name for the MW that are promised. A label has no unit, since
that follows from the field's type.
"""

# A table is easier to read with one field on each line, however long.
# ruff: noqa: E501

import re
from typing import NamedTuple

from pydantic import BaseModel

from ncess.pages.event_words import field_label
from ncess.pages.forms.shapes import shapes_of
from ncess_domain.forms.citations import split_citation
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.forms.in_words import capitalised, in_own_names, quantity_names
from ncess_domain.forms.numbers import QuantityNames


class FieldWords(NamedTuple):
    """These are a field's label, and the hint beneath it."""

    label: str
    hint: str = ""


_WHOLE_FIRST_DAY = "Without a time, it counts from the start of that day."
_WHOLE_LAST_DAY = "Without a time, it includes all of that day."
_PER_INTERVAL = "One figure for all intervals, or one for each, as in 5; 4; 4."
_AS_NOTIFIED = "Left empty, it is the date and time above."
_STAYS = "Leave it empty if it doesn't change."
_DETERMINED = "Date of AEMO's determination"

# By class and field: the label, and after any "|" the hint.
_WORDS = {
    "Event.at": "Date it happened|When it was notified, decided or received, which may not be today.",
    "Event.ref": "Your own name for it|Such as the notice's number. No other event in this history may have it.",
    "Event.corrects": "Earlier event that it replaces",
    "Import.at": "Date from which it counts",
    "EventRetracted.target": "Event to retract",
    "Event.reason": "Reason",
    "Event.note": "Note|Anything worth remembering.",
    "Event.evidence": "Document references|Where the papers are kept, one in each box.",
    "Event.actor": "On whose behalf|Only if you are recording it for someone else.",
    "Event.attachments": "Files to keep with it|Such as the e-mail or the notice. They go to the other party in an audit pack.",
    "Period.from": f"From|{_WHOLE_FIRST_DAY}",
    "Period.until": f"Until|{_WHOLE_LAST_DAY}",
    "OpenPeriod.until": f"Until|Leave it empty if it hasn't ended. {_WHOLE_LAST_DAY}",
    "Change.from": f"Takes effect from|{_AS_NOTIFIED} {_WHOLE_FIRST_DAY}",
    "FormalNotice.at": "Notice given|When it was sent. Give the time if you can, since that may decide the day on which it is received.",
    "FormalNotice.posted": "Was it sent by post?|A posted notice is taken to be received some days later.",
    "EventRetracted.reason": "Why is it being retracted?|This stays in the history, for an auditor to read.",
    # Availability
    "UnavailabilityNotified.at": "Notice received|The date and time of the e-mail or call.",
    "UnavailabilityNotified.from": f"Unavailable from|{_WHOLE_FIRST_DAY}",
    "UnavailabilityNotified.until": f"Unavailable until|Leave it empty if the end isn't certain, and record a restoration later. {_WHOLE_LAST_DAY}",
    "UnavailabilityNotified.cause": "Cause|As the notice gives it.",
    "UnavailabilityNotified.expected_until": "Expected back|An estimate only. It doesn't end the outage, but you are reminded once it has passed.",
    "AvailabilityRestored.at": "Notice received|The date and time of the e-mail or call.",
    "AvailabilityRestored.from": f"Available again from|It ends each outage that is running then. {_AS_NOTIFIED} {_WHOLE_FIRST_DAY}",
    "CommunicationLost.from": f"Communication lost from|{_WHOLE_FIRST_DAY}",
    "CommunicationRestored.from": f"Communication back from|{_AS_NOTIFIED} {_WHOLE_FIRST_DAY}",
    "UnavailabilityDetermined.at": _DETERMINED,
    "UnavailabilityDetermined.from": f"Unavailable from|{_WHOLE_FIRST_DAY}",
    "UnavailabilityDetermined.until": f"Unavailable until|{_WHOLE_LAST_DAY}",
    "AvailabilityDetermined.at": _DETERMINED,
    "AvailabilityDetermined.from": f"Available again from|{_AS_NOTIFIED} {_WHOLE_FIRST_DAY}",
    "MaintenanceApproved.at": "Date of AEMO's approval",
    "ReserveAvailabilityAdvised.mw": "Reserve available",
    "ServiceWindowsPublished.at": "Published",
    "ServiceWindowsPublished.days": "Service Period of each Trading Day|One day on each line, as in 3/10/2026: 16:30-20:30. You can paste two columns from Excel.",
    # Activations and tests
    "ActivationEvent.from": "Starts|The start of its first interval.",
    "ActivationEvent.until": "Ends|The end of its last interval.",
    "ActivationNoticeIssued.at": "Notice given|The time matters, since the provider is owed a period of notice.",
    "ActivationNoticeIssued.mw": f"Quantity called for|{_PER_INTERVAL}",
    "ActivationEvent.purpose": "Why was it called?",
    "ActivationNoticeIssued.pre_activation": "Pre-activation that it follows",
    "DispatchInstructionIssued.at": "Instruction given",
    "DispatchInstructionIssued.mw": f"Dispatch target|In the direction of the service. {_PER_INTERVAL}",
    "DemonstrationHeld.condition": "Condition Precedent that it is for|Left empty, it is the contract's own condition for a demonstration.",
    "ActivationNoticeCancelled.at": "Cancelled at|Intervals that start at or after this time are called off.",
    "Event.activation": "Activation",
    "ActivationNonComplianceDetermined.at": _DETERMINED,
    "PreActivationIssued.at": "Instruction given",
    "PreActivationIssued.mw": "Reserve to have ready",
    "PreActivationIssued.revises": "Earlier instruction that it replaces",
    "ConnectionPointsChanged.add": "Connection points that join|One NMI or facility code on each line.",
    "ConnectionPointsChanged.remove": "Connection points that leave|One NMI or facility code on each line.",
    "ConnectionPointsSetAside.points": "Connection points to leave out|One NMI or facility code on each line.",
    "EvidenceAccepted.reason": "Why AEMO accepts the readings",
    "BaselineDayExcluded.day": "Day to exclude|The calendar day.",
    "BaselineRedetermined.selected_days": "Selected Days|In place of the days that the baseline would use. One date on each line.",
    "BaselineRedetermined.preliminary_mwh": f"Preliminary quantity|In place of the average of the Selected Days. {_PER_INTERVAL}",
    "BaselineRedetermined.adjustment_mwh": "Adjustment|In place of the adjustment for the hours before the activation.",
    "BaselineRedetermined.baseline_mwh": f"Or the whole baseline|In place of the whole calculation, so leave the three above empty. {_PER_INTERVAL}",
    "ServiceTestRequired.due": "To be held by",
    "ServiceTestFailed.at": _DETERMINED,
    "ServiceTestFailed.from": "Failed from|The start of the interval in which it failed. The service is unavailable from then.",
    "ServiceTestFailed.activation": "Service Test",
    "ServiceTestPassed.at": _DETERMINED,
    "ServiceTestPassed.from": f"Passed from|{_AS_NOTIFIED} {_WHOLE_FIRST_DAY}",
    "ServiceTestPassed.activation": "Service Test",
    # Conditions Precedent
    "ConditionEvent.condition": "Condition Precedent",
    "ConditionPrecedentEvidenceProvided.at": "Evidence received",
    "ConditionPrecedentSatisfied.at": _DETERMINED,
    "ConditionPrecedentRejected.at": _DETERMINED,
    "ConditionPrecedentDateExtended.due": "New date for satisfying it",
    "ProgressReportProvided.at": "Report received",
    "ProgressReportProvided.contracts_final": "Third-party contracts final by",
    "ProgressReportProvided.equipment_in_place": "Control equipment in place by",
    "ProgressReportProvided.ready_to_commission": "Ready to commission by",
    "ProgressReportProvided.commissioned": "Commissioning complete by",
    # The quantity
    "MSQChange.mw": "New {quantity}",
    "MSQChange.from": "Takes effect from|It holds from the later of this and the notice's receipt.",
    "MSQReduced.clause": "Why AEMO may reduce it",
    "MSQIncreaseRequested.mw": "{quantity} asked for",
    "MSQVaried.mw": "New {quantity}",
    "ServiceQuantityDeclared.mw": "Service Quantity declared|At most the {quantity}.",
    "ReserveTested.at": "Date of the test",
    "ReserveTested.mw": "Reserve that the test reached",
    # The Security
    "SecurityProvided.at": "Date lodged",
    "SecurityProvided.amount": "Amount of the Security",
    "SecurityProvided.expires": "Expiry date",
    "SecurityProvided.effective": "Effective date|Left empty, it is the day on which it was lodged.",
    "SecurityProvided.issuer": "Security Provider|The bank or other guarantor.",
    "SecurityRecovery.amount": "Amount that AEMO received",
    # Invoices and payments
    "InvoiceIssued.at": "Date of the invoice",
    "InvoiceIssued.ref": "Invoice number",
    "InvoiceIssued.month": "Trading Month|Such as Jan 2026. For a week's invoice, leave it empty.",
    "InvoiceIssued.week": "Or any day of the week invoiced",
    "InvoiceIssued.amount": "Amount without GST",
    "InvoiceEvent.invoice": "Invoice",
    "InvoiceRevised.at": "Date of the revised invoice",
    "InvoiceRevised.amount": "Revised amount without GST|The period's whole new figure, and not the difference.",
    "PaymentMade.at": "Date paid",
    "PaymentMade.amount": "Amount without GST|Give this or the next. Put a minus sign if the provider repaid it.",
    "PaymentMade.amount_with_gst": "Or the amount with GST|As the bank shows it.",
    "PaymentMade.paid_to": "Paid to|Only if the invoice's period had more than one provider.",
    "CapacityCreditsAssigned.year": "Capacity Year|The year in which it starts, such as 2026.",
    "CapacityCreditsAssigned.mw": "Capacity Credits",
    "CapacityCreditsAssigned.price": "Reserve Capacity Price per MW|It is needed only where the credits are offset against a contract's payments.",
    "RecordsApproved.at": "Approved",
    "RecordsApproved.through": "Last version that it covers",
    "RecordsApproved.head": "That version's hash",
    "PeriodClosed.at": "Date of the close",
    "PeriodClosed.month": "Last month that is closed|Such as Jan 2026.",
    # Breach and termination
    "BreachNotified.description": "What was breached",
    "BreachNotified.clause": "Clause that was breached|As the contract numbers it.",
    "BreachNotified.remediable": "Can it be remedied?",
    "BreachRemedied.at": "Date remedied",
    "BreachRemedied.breach": "Notice of breach",
    "InsolvencyEventOccurred.description": "What happened",
    "InsolvencyApplicationMade.description": "What was applied for",
    "InsolvencyRemedied.insolvency": "Insolvency Event or application",
    "RemedyPeriodExtended.matter": "Breach or Insolvency Event",
    "RemedyPeriodExtended.due": "New last day for the remedy",
    "RightWaived.ground": "Ground that is waived",
    "RightWaived.subject": "Only for this condition, breach or insolvency|Left empty, it covers every occurrence so far.",
    "TerminationNoticeIssued.ground": "Ground for termination",
    "TerminationNoticeIssued.date": "Last day of service|Left empty, the contract ends when the notice is received.",
    # Variations, requests and messages
    "HolidaysAmended.add": "Days that become public holidays|One date on each line, day first.",
    "HolidaysAmended.remove": "Days that stop being public holidays|One date on each line, day first.",
    "InterpretationAdopted.name": "What was unclear",
    "InterpretationAdopted.choice": "Reading that was settled",
    "PricesVaried.availability_price": f"Availability Price per MW per {{price_per}}|Without GST. {_STAYS}",
    "PricesVaried.availability_price_per_interval": "Or per MW per Trading Interval",
    "PricesVaried.activation_price": f"Activation Price per MWh|Without GST. {_STAYS}",
    "DatesVaried.earliest_start": f"Earliest Commencement Date|{_STAYS}",
    "DatesVaried.final_cp_date": "Final Condition Precedent Satisfaction Date|Conditions that were due on the old date move with it.",
    "DatesVaried.end_date": f"End Date|{_STAYS}",
    "ProviderStatusChanged.provider_status": "The provider's status now",
    "ContractNovated.provider": "New provider",
    "EquipmentChanged.description": "What changed",
    "InformationRequested.description": "What was asked for",
    "InformationRequested.due": "To be answered by",
    "InformationProvided.request": "Request that it answers",
    "DisputeRaised.description": "What is disputed",
    "DisputeResolved.dispute": "Dispute",
    "NoteAdded.description": "What is worth keeping",
    "ContactsNotified.party": "Whose details are they?",
    "ContactsNotified.role": "What are they for?",
    "ContactsNotified.name": "Legal name",
    "ContactsNotified.abn": "ABN",
    "ContactsNotified.attention": "For the attention of",
    "ContactsNotified.address": "Postal address",
    "ContactsNotified.email": "E-mail address",
    "ContactsNotified.cc": "Copies to|One address in each box.",
    "ContactsNotified.phone": "Telephone number",
    "CommunicationLogged.at": "Sent",
    "CommunicationLogged.party": "Who sent it?",
    "CommunicationLogged.clause": "Clause that it was given under|As the contract numbers it.",
    "CommunicationLogged.channel": "How was it sent?",
    "CommunicationLogged.description": "What it said",
    "CommunicationLogged.sender": "Person or system that gave it",
    "CommunicationLogged.recipient": "Person or system that took it",
    "CommunicationLogged.concerns": "Event that it conveys, or request that it answers",
    "CommunicationLogged.awaits_answer": "Does it await an answer?|If this isn't given, its clause decides.",
    # Facilities
    "CapacityCreditsReduced.mw": "Capacity Credits that it keeps",
    "FuelUsed.fuel": "Fuel now in use",
    "RelevantDemandDetermined.mw": "Relevant Demand",
    "Event.points": "Temperature Dependence Curve|One point on each line, °C and then MW, as in 41: 110. You can paste two columns from Excel.",
    "Event.submission": "Curve that was submitted",
    "Event.calibration": "AEMO's notice of the calibration",
    "Event.test": "Test",
    "CalibrationProposed.day": "Day proposed",
    "CalibrationProposed.consultant": "Consultant",
    "CalibrationProposed.cost": "Estimated cost",
    "CalibrationProposed.time_of_day": "Time on that day|As the notice gives it, such as 09:30.",
    "CalibrationProposed.place": "Place",
    "CalibrationAnswered.day": "Other day proposed|Leave it empty if the participant accepted AEMO's.",
    "ObservationCutOffNotified.day": "Day on which observation stops",
    "ObservationNotified.mw": "Reduction expected",
    "VerificationTestNotified.mw": "Reduction expected",
    "CapacityTestConducted.fuel": "Fuel tested|Left empty, it is the one in use.",
    "CapacityTestConducted.delay_reason": "Why it was delayed|For publication.",
    "CapacityTestPassed.at": _DETERMINED,
    "CapacityTestFailed.at": _DETERMINED,
    "VerificationTestPassed.at": _DETERMINED,
    "VerificationTestFailed.at": _DETERMINED,
    "ReviewRequested.test": "Test|Leave it out if the review is of an observation.",
    "ReviewRequested.due": "Day agreed for an answer",
    "ReviewConcluded.review": "Request for review",
    "ReviewConcluded.error_found": "Had an error been made?",
    "ReviewConcluded.observed": "Interval that was determined again|Only for the review of an observation.",
    "ReviewConcluded.verified": "Does that interval now verify the credits?",
    # The opening events
    "ContractExecuted.at": "Date of signing",
    "ContractExecuted.msq_mw": "{quantity}",
}  # fmt: skip


def quantity_name(form: Form) -> str:
    """Return what a form calls the MW that are promised."""
    return quantity_names(form).msq


def in_forms_words(text: str, form: Form) -> str:
    """Return text about an event, with the form's own name for the quantity in place of "MSQ"."""
    if isinstance(form, ContractForm):
        text = text.replace("{price_per}", form.price_per)
    in_full = quantity_name(form)  # a web form has room to spell it out
    return capitalised(
        in_own_names(text.replace("{quantity}", "MSQ"), QuantityNames(in_full, in_full))
    )


def field_words(model: type[BaseModel], name: str, form: Form) -> FieldWords:
    """Return the label and the hint with which a form asks for one field."""
    for base in model.__mro__:
        if words := _WORDS.get(f"{base.__name__}.{name}"):
            if isinstance(form, ContractForm):
                words = words.replace("{price_per}", form.price_per)
            label, _, hint = words.partition("|")
            return FieldWords(in_forms_words(label, form), in_forms_words(hint, form))
    meaning = shapes_of(model)[name].meaning
    return FieldWords(field_label(name), in_forms_words(f"{meaning}." if meaning else "", form))


def clause_in_words(clause: str) -> str:
    """Return a form's citation as a reader would say it: "clause 5.2", or "Schedule 4"."""
    base_name, inherited_clause = split_citation(clause)
    if base_name:  # a form file took the number from its built-in form
        return f"{clause_in_words(inherited_clause)} in the form {base_name}"
    if clause.startswith("C, "):  # interim reserve's terms are section C of its invitation
        return f"section {clause}"
    if not clause[:1].isdigit():
        return clause
    return f"clauses {clause}" if re.search(r", \d", clause) else f"clause {clause}"
