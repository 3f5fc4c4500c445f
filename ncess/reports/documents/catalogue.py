"""Lists the event types that ncess can draft a document for, each with its drafting function."""

from collections.abc import Callable, Mapping
from typing import Any

from ncess.render.letter import Letter
from ncess.reports.documents import notices, settlement
from ncess.reports.documents.drafter import Drafter
from ncess_domain.events import activation, conditions, quantity, security, termination
from ncess_domain.events import settlement as billing
from ncess_domain.events.base import Event

DOCUMENTS: Mapping[type[Event], Callable[[Drafter[Any]], Letter]] = {
    activation.ActivationNoticeIssued: notices.activation,
    conditions.ConditionPrecedentDateExtended: notices.extension,
    conditions.ConditionPrecedentWaived: notices.waiver,
    security.SecurityForfeitureNotified: notices.missed_condition,
    quantity.MSQReduced: notices.quantity_change,
    quantity.MSQIncreased: notices.quantity_change,
    termination.BreachNotified: notices.breach,
    termination.RemedyPeriodExtended: notices.longer_remedy,
    termination.RightWaived: notices.waiver,
    termination.TerminationNoticeIssued: notices.termination_notice,
    billing.InvoiceIssued: settlement.invoice,
    billing.InvoiceRevised: settlement.invoice,
    billing.DisagreementLodged: settlement.disagreement,
    billing.DisagreementRejected: settlement.rejection,
}
