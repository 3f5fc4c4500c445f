"""Names the kinds of thing that need attention, and puts them in order of urgency.

AEMO is the market operator, which buys the service. A ground is a reason for which it may
terminate, and the Security is a sum that the provider guarantees. A facility is a plant that is
paid for its Capacity Credits. A `Code` has a code for programs, and words for people.
"""

from datetime import date

from ncess_domain.codes import Clock
from ncess_domain.vocabulary import Code


class AttentionKind(Code):
    """This is one kind of thing that needs a person. The members are in order of urgency.

    The words are those that `status` gives under its key `attention`, which programs may read.
    """

    # The contract itself is at stake.
    TERMINATION_PENDING = "termination-pending", "termination pending"
    GROUND_OPEN = "ground-open", "may be terminated"
    GROUND_UNPROVEN = "ground-unproven", "the ground isn't proven"
    GROUND_AHEAD = "ground-ahead", "a ground will open"
    # Something is late, or is costing money now.
    GUARANTEE_EXPIRED = "guarantee-expired", "guarantee expired"
    OVERDUE = "overdue"
    SECURITY_AT_RISK = "security-at-risk", "Security at risk"
    SECURITY_OUTSTANDING = "security-outstanding", "Security outstanding"
    OUTAGE_OVERRUN = "outage-overrun"
    CALL_FAILED = "call-failed"
    OUT_NOW = "out-now"
    CREDITS_TO_FALL = "credits-to-fall"
    VERIFICATION_MISSED = "verification-missed"
    # Something will go wrong unless someone acts.
    GUARANTEE_EXPIRING = "guarantee-expiring", "guarantee near expiry"
    DUE_SOON = "due-soon"
    SECOND_TEST_DUE = "second-test-due"
    RETEST_DUE = "retest-due", "re-test due"
    NEAR_THE_LIMIT = "near-the-limit", "close to the availability limit"
    WINDOWS_RUN_OUT = "windows-run-out"
    RESERVE_TEST_SHORT = "reserve-test-short", "best test below the reserve"
    # The money or the record has to be put right.
    UNAPPROVED = "unapproved"
    REPAYABLE = "repayable", "money repayable"
    INVOICE_DIFFERS = "invoice-differs"
    DISAGREEMENT_OPEN = "disagreement-open"
    NOT_INVOICED = "not-invoiced"
    PENDING = "pending", "duty pending"
    UNDER_REVIEW = "under-review"
    AWAITS_METER = "awaits-meter", "awaits meter data"
    MONEY_NOT_FINAL = "money-not-final"
    NO_CURVE = "no-curve"
    NO_RELEVANT_DEMAND = "no-relevant-demand", "no Relevant Demand"
    CREDITS_REDUCED = "credits-reduced"
    FINDING = "finding"


_RANK_OF_KIND = {kind.value: rank for rank, kind in enumerate(AttentionKind)}

# Among overdue duties, those that put the Security or the contract at stake come first, and a
# progress report comes last. Every other duty has the rank 0.
_RANK_OF_OVERDUE_DUTY = {
    Clock.FORFEITURE_PAY.value: -1,
    Clock.SECURITY_EXPIRY.value: -1,
    Clock.CONDITION.value: -1,
    Clock.BREACH_REMEDY.value: -1,
    Clock.INSOLVENCY_REMEDY.value: -1,
    Clock.INSOLVENCY_APPLICATION.value: -1,
    Clock.PROGRESS_REPORT.value: 1,
}


def urgency(kind: object, duty: object, due: date | None, since: date) -> tuple[object, ...]:
    """Return a key that sorts the most urgent first: by kind, then by due date, then oldest first.

    `kind` and `duty` may be codes or their text, so that items and a report's rows sort alike.
    """
    is_overdue = str(kind) == AttentionKind.OVERDUE.value
    rank_of_duty = _RANK_OF_OVERDUE_DUTY.get(str(duty), 0) if is_overdue else 0
    return _RANK_OF_KIND[str(kind)], rank_of_duty, due or date.max, since
