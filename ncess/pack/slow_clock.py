"""What a pack says when it was made by a clock that is behind the store's records."""

from collections.abc import Iterator

from ncess.queries.options import ViewOptions
from ncess.render.blocks import Remark
from ncess.render.cells import readable
from ncess.render.content import Content
from ncess.store.clock import DRIFT


def clock_doubts(view: Content, options: ViewOptions) -> Iterator[Remark]:
    """Judged from the view alone, so that the same view still gives the same bytes."""
    by_the_clock = options.as_at is None and options.known_at is None
    if by_the_clock and view.as_at and view.known_at and view.known_at > view.as_at + DRIFT:
        last = view.known_at.astimezone(view.as_at.tzinfo)
        text = (
            f"The last record is dated {readable(last)}, and the clock said {readable(view.as_at)} "
            "when this pack was made. One of the two clocks is wrong, so the as-at may be too."
        )
        yield Remark(text, "warn")
