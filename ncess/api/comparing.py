"""Defines the method of `Store` that compares our record of a contract with another record.

It hands its arguments to `ncess.workflows`, and stores nothing.
Methods import what they need when called, so that a short command starts quickly.
"""

from __future__ import annotations

from typing import Unpack

from ncess.api.session import (
    OpenStore,
    Path,
    ViewKeywords,
    reporting,
)
from ncess.logs import logged
from ncess.queries.options import When, read_scope
from ncess.results import Report


class ComparingMethods(OpenStore):
    """Compares a history with the other party's, or with a team's own spreadsheet."""

    @logged("reconcile")
    @reporting
    def reconcile(
        self,
        contract: str,
        other: Path,
        *,
        their_name: str | None = None,
        adopt: Path | None = None,
        force: bool = False,
        from_: When | None = None,
        to: When | None = None,
        layout: Path | None = None,
        dates: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """List how another record differs from ours, and what each difference is worth.

        `other` is the other party's store or backup, or a file of events, which is read with
        `layout` and `dates` as `append_files` reads it. `their_name` is what the contract is called
        there. `from_` and `to` are the first and last days to price.

        `other` may instead be a statement: a table with `amount` and one of `month`, `week` and
        `day`. There is then a row for each period that differs, with what would explain it.

        `adopt` is a file to write, with the events that would make our record match theirs. Without
        `force`, an existing file is replaced only if all its events are stored.
        """
        from ncess.workflows.other_record import compare

        ours = self._viewpoint(contract, self._view_options(contract, **view))
        scope = read_scope(from_, to, by=None)
        adoption_file = self._draft_file(adopt, force)
        return compare(ours, other, their_name, scope, self._now(), adoption_file, layout, dates)
