"""Lists the event types that ncess can draft a document for, each with its drafting function.

A document is the letter that goes with an event, such as a notice of breach or an invoice.
`ncess draft` calls the event's function with a `Drafter`, which holds the event and its contract,
and gets the letter back. The web pages use this list to decide which events to offer a document
for.

A Condition Precedent must be met before the service starts, and missing one may forfeit the
provider's Security (its guarantee). The MSQ is the contracted quantity, in MW.
"""

from collections.abc import Callable, Mapping
from typing import Any

from ncess.render.letter import Letter
from ncess.reports.documents import notices, settlement
from ncess.reports.documents.activation_notice import activation_notice
from ncess.reports.documents.drafter import Drafter
from ncess_domain.events import activation, conditions, quantity, security, termination
from ncess_domain.events import settlement as billing
from ncess_domain.events.base import Event

DOCUMENTS: Mapping[type[Event], Callable[[Drafter[Any]], Letter]] = {
    activation.ActivationNoticeIssued: activation_notice,
    conditions.ConditionPrecedentDateExtended: notices.condition_extension,
    conditions.ConditionPrecedentWaived: notices.waiver,
    security.SecurityForfeitureNotified: notices.missed_condition,
    quantity.MSQReduced: notices.quantity_change,
    quantity.MSQIncreased: notices.quantity_change,
    termination.BreachNotified: notices.breach,
    termination.RemedyPeriodExtended: notices.remedy_extension,
    termination.RightWaived: notices.waiver,
    termination.TerminationNoticeIssued: notices.termination_notice,
    billing.InvoiceIssued: settlement.invoice,
    billing.InvoiceRevised: settlement.invoice,
    billing.DisagreementLodged: settlement.disagreement,
    billing.DisagreementRejected: settlement.rejection,
}
