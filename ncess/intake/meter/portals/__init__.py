"""The built-in layouts: one YAML file for each portal or report, of the kind that users write."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ncess.intake.layout_files import load_layout
from ncess.intake.meter.layout import Layout
from ncess.intake.spelling import squashed


def portal_of(headings: Iterable[str], role: str) -> Layout | None:
    """Return the built-in layout that these headings belong to, if it has a column of this role."""
    present = {squashed(heading) for heading in headings}
    for needed, portal in _portals(role):
        if needed <= present:
            return portal
    return None


@cache
def _portals(role: str) -> list[tuple[set[str], Layout]]:
    portals = (load_layout(path, Layout) for path in sorted(Path(__file__).parent.glob("*.yaml")))
    return [
        ({squashed(heading) for heading in headings}, portal)
        for portal in portals
        if any(rule.role == role for rule in (portal.columns or {}).values())
        for headings in portal.known_by or ()
    ]
