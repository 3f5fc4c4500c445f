"""Rebuilds the views that a history gave when it was shorter, from a view of it now.

A history is a contract's records, numbered from 1 by "version". A view is the events that count as
at some time, once corrected. A later record, even a correction, has no part in an earlier view.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime

from ncess_domain.history.records import LatestVersions
from ncess_domain.history.view import View


def earlier_views(view: View, cutoffs: Iterable[tuple[int, datetime]]) -> Iterator[View]:
    """Yield the view at each cutoff, which is a last version and an as-at.

    The versions must not fall, so that each record is applied only once.
    """
    versions = LatestVersions()
    version_reached = 0
    for version, as_at in cutoffs:
        assert version >= version_reached
        versions = versions.followed_by(view.records[version_reached:version])
        version_reached = version
        yield versions.view(as_at)
