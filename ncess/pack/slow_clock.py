"""This module warns the reader of an audit pack that was made by a clock that seems to be slow.

A pack describes a contract as at one time (`as_at`), which by default is read from the computer's
clock. `known_at` is then the time of the contract's last record. If that record seems to lie in the
future by more than `DRIFT`, one of the two times must be wrong.
"""

from collections.abc import Iterator

from ncess.queries.options import ViewOptions
from ncess.render.blocks import Remark
from ncess.render.cells import readable
from ncess.render.content import Content
from ncess.store.clock import DRIFT


def clock_doubts(view: Content, options: ViewOptions) -> Iterator[Remark]:
    """Yield one warning if the clock was behind the last record, and otherwise nothing.

    The clock isn't read again here, so the same view always gives the same pack.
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
