"""Writing a file of suggested events, for a user to check and then append.

The `--draft` and `--adopt` options write such a file. Its path may hold an earlier draft, which
someone may have edited by hand. So an existing file is replaced only if the store already holds
every event in it, or if the user gives `--force`.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ncess.commands.admit import admit, read_files
from ncess.gate.files import write_file
from ncess.gate.rules import FORCED, WritingRule
from ncess.render.event_files import render_events
from ncess.store.journal import Journal
from ncess_domain.exact import counted
from ncess_domain.faults import Damaged, Fault, Refusal


class DraftFile(NamedTuple):
    """A DraftFile is the place where suggested events are to be written."""

    path: Path
    journal: Journal  # the store that the events are meant for
    now: datetime
    force: bool  # whether to replace an existing file whatever it holds

    @property
    def rule(self) -> WritingRule:
        """Return the rule that says whether an existing file at the path may be replaced."""
        # FORCED allows any replacement. The other rule allows it if the callback returns None.
        return FORCED if self.force else WritingRule(self._objection_to_replacing)

    def write(self, events: Sequence[Mapping[str, object]]) -> None:
        """Write the events in the format of the path's suffix, or refuse if the rule objects."""
        write_file(self.path, render_events(events, self.path), self.rule)

    def _objection_to_replacing(self, existing_file: Path) -> Fault | None:
        """Return a fault if replacing the file would lose anything, or None if it is safe.

        To find out, rehearse appending the file to the store: `admit` checks events but stores
        nothing. It is safe only if that succeeds, and finds no new events.
        """
        try:
            files, reading_faults = read_files([existing_file])
            admissions = admit(self.journal, self.now, files, reading_faults)
        except Damaged:
            raise  # the store is damaged, which says nothing about the file
        except Refusal:
            problem = "The draft would replace this file, whose contents may be kept nowhere else."
            return Fault(problem, "Choose another name, or add --force to replace it.")

        # There is an admission for each contract. Its `admitted` leaves out events already stored.
        unstored_count = sum(len(admission.admitted) for admission in admissions)
        if unstored_count == 0:
            return None
        problem = (
            f"The draft would replace this file, which has {counted(unstored_count, 'event')} that "
            "the store doesn't hold."
        )
        return Fault(problem, "Append it, choose another name, or add --force to replace it.")
