"""This module adds a warning to an audit pack if the computer's clock seemed slow when it was made.

A pack is a folder of reports for an auditor. It describes a contract at one time (`as_at`), which
by default is read from the computer's clock. `known_at` is by default the time at which the
contract's last event was stored. An event can't have been stored in the future, so if `known_at` is
later than `as_at`, either this clock or the clock that dated the event is wrong. A gap of up to
`DRIFT`, a few minutes, is put down to ordinary differences between clocks.
"""

from collections.abc import Iterator

from ncess.queries.options import ViewOptions
from ncess.render.blocks import Remark
from ncess.render.cells import readable
from ncess.render.content import Content
from ncess.store.clock import DRIFT


def clock_doubts(view: Content, options: ViewOptions) -> Iterator[Remark]:
    """Yield one warning if the clock was behind the last record, and otherwise nothing.

    `view` carries the two times that head the pack's reports. The clock isn't read again here, so
    the same view always gives the same pack. A time that the user chose says nothing of the clock.
    """
    user_chose_a_time = options.as_at is not None or options.known_at is not None
    if user_chose_a_time or view.as_at is None or view.known_at is None:
        return
    if view.known_at > view.as_at + DRIFT:
        last = view.known_at.astimezone(view.as_at.tzinfo)
        text = (
            f"The last record is dated {readable(last)}, and the clock said {readable(view.as_at)} "
            "when this pack was made. One of the two clocks is wrong, so the as-at may be too."
        )
        yield Remark(text, "warn")
