"""Names the flags that a record, which is one stored version of an event, can have.

`flags` decides who gets them. They are kept apart so that listing the reports doesn't import it.
"""

from ncess_domain.vocabulary import Code


class ControlFlag(Code):
    """This names a reason for an auditor to look at a record."""

    UNAPPROVED = "unapproved", "not approved"
    SELF_APPROVED = "self-approved", "approved only by its recorder"
    ON_BEHALF = "on-behalf", "in another name"
    LATE = "late", "recorded late"
    TERMS_CHANGED = "terms-changed"
    RIGHT_CHANGED = "right-changed", "right to terminate changed"
    AFTER_INVOICE = "after-invoice", "moved invoiced money"
    AFTER_CLOSE = "after-close", "moved a closed month"
