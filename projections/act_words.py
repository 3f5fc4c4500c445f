"""Words a duty or a right for people: "AEMO to issue the invoice for November 2025".

An `Act` is something that a party must or may do. Its subject is what it is about, as programs read
it: an event's name, a month such as 2025-11, or the first day of a facility's testing period.
"""

from datetime import date

from ncess_domain.codes import Act, Clock, Duty
from ncess_domain.wording import long_date

_ACTS_ABOUT_A_TESTING_PERIOD = (Clock.VERIFICATION, Clock.OBSERVATION_CUT_OFF, Duty.TEST_CARRIED)


def act_in_words(act: Act, subject: str | None) -> str:
    """Return an act's words with its subject filled in, and any month or day written as prose."""
    if subject and act is Clock.INVOICE_ISSUE:
        subject = f"{date.fromisoformat(f'{subject}-01'):%B %Y}"
    elif subject and act in _ACTS_ABOUT_A_TESTING_PERIOD:  # its first day, and perhaps a fuel
        first_day, _, fuel = subject.partition(" ")
        subject = long_date(date.fromisoformat(first_day)) + (f" on {fuel}" if fuel else "")
    return act.about(subject)
