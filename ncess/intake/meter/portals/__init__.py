"""This package holds the built-in layouts, so that well-known meter files need no flags.

A *layout* says what each column of a table holds. There is one YAML file here for each *portal*,
which is a retailer's, network's or agency's download. Its `known_by` lists sets of headings, and a
file is from that portal if it has every heading of any one set. The first match by file name wins.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ncess.intake.layout_files import load_layout
from ncess.intake.meter.layout import Layout
from ncess.intake.spelling import squashed


def portal_of(headings: Iterable[str], role: str) -> Layout | None:
    """Return the built-in layout that these headings identify, or None if there is none.

    Only layouts that have a column of `role`, "value" (energy) or "temperature", are considered.
    """
    present_headings = {squashed(heading) for heading in headings}
    for needed_headings, portal in _signatures(role):
        if needed_headings <= present_headings:
            return portal
    return None


@cache
def _signatures(role: str) -> list[tuple[set[str], Layout]]:
    """List each identifying set of headings with its layout, for layouts that have this role.

    The headings are `squashed`: put in lower case, with no spaces or punctuation.
    """
    signatures = []
    for path in sorted(Path(__file__).parent.glob("*.yaml")):
        portal = load_layout(path, Layout)
        rules = portal.columns or {}
        if any(rule.role == role for rule in rules.values()):
            for headings in portal.known_by or ():
                signatures.append(({squashed(heading) for heading in headings}, portal))
    return signatures
