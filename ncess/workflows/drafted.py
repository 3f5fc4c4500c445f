"""The file that a draft of events goes to. It replaces only events that the store holds."""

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
    """Where `--draft` or `--adopt` writes, and the store that its events are meant for."""

    path: Path
    journal: Journal
    now: datetime
    force: bool

    @property
    def rule(self) -> WritingRule:
        return FORCED if self.force else WritingRule(self._objection)

    def write(self, events: Sequence[Mapping[str, object]]) -> None:
        write_file(self.path, render_events(events, self.path), self.rule)

    def _objection(self, earlier: Path) -> Fault | None:
        """Try the earlier file as a dry run would. Nothing is lost if it would record nothing."""
        try:
            admissions = admit(self.journal, self.now, *read_files([earlier]))
        except Damaged:
            raise
        except Refusal:
            problem = "The draft would replace this file, whose contents may be kept nowhere else."
            return Fault(problem, "Choose another name, or add --force to replace it.")
        if unstored := sum(len(admission.admitted) for admission in admissions):
            problem = (
                f"The draft would replace this file, which has {counted(unstored, 'event')} that "
                "the store doesn't hold."
            )
            return Fault(problem, "Append it, choose another name, or add --force to replace it.")
        return None
