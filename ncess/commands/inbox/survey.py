"""Decides which of an inbox's files to take in this run, in what order, and what goes with each.

An event file may name other files, such as a notice to attach. Those are its "companions": they
aren't recorded on their own, and they move when it does. A file is "arriving" if it may not be
whole yet. It waits for a later run, and so does any file that depends on it. A layout is a file
that describes the tables in its folder. A draft is an event as it was written.
"""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ncess.commands.file_kinds import are_events
from ncess.commands.inbox.filing import REASONS_OPENING
from ncess.commands.inbox.layouts import LAYOUT_NAMES, FolderLayout, read_folder_layout
from ncess.commands.inbox.listing import PARTIAL_SUFFIXES, InboxFile
from ncess.intake.draft_event import Draft
from ncess.intake.drafts import drafts_as_written, files_named_by
from ncess.intake.event_types import type_if_known
from ncess.intake.store_files import holds_a_store
from ncess.intake.text import MEGABYTE, file_name, open_text
from ncess.logs import log
from ncess_domain.events.base import Opening
from ncess_domain.faults import Refusal

_BYTES_THAT_IDENTIFY = 100  # enough of a file's start to tell a store, a backup or our reasons
# What follows the key `attachments` or `form`: a list in brackets, or else the rest of the line and
# any lines after it that are a dash and a name.
_LIST_OF_ATTACHMENTS = re.compile(
    r'(?:attachments|\bform)"?: *(\[[^\]]*|.*(?:\n *- [^:\n]+$)*)', re.MULTILINE
)


class ReadyFile(NamedTuple):
    """Holds a file that this run is to take."""

    file: InboxFile
    layout: FolderLayout
    has_events: bool
    companions: Sequence[InboxFile]


class InboxSurvey:
    """Sorts an inbox's files into those that are `ready`, oldest first, and those `waiting`."""

    def __init__(self, files: Sequence[InboxFile], warnings: list[str]) -> None:
        """Look into each file. Add to `warnings` for any that is left for an unusual reason."""
        self._warnings = warnings
        self._by_key = {_key(file.path): file for file in files}
        self._arriving = {file for file in files if file.is_arriving}
        self._layout_files: dict[Path, list[InboxFile]] = defaultdict(list)  # by folder
        self._layouts: dict[Path, FolderLayout] = {}
        for file in files:
            if _is_a_layout(file):
                self._layout_files[file.path.parent].append(file)
        candidates = [file for file in files if not _is_a_layout(file) and self._is_input(file)]

        # Every event file has an entry here, even one that is arriving and so far names nothing.
        self._named: dict[InboxFile, list[InboxFile]] = {}
        self._openers: set[InboxFile] = set()  # the files that open a contract or a facility
        for file in candidates:
            self._look_for_events(file)
        companions = self._companions()
        on_their_own = [file for file in candidates if file not in companions]

        self.waiting = [file for file in on_their_own if self._must_wait(file)]
        # These still need their companions where they are, so a move must leave a copy.
        self._not_yet_filed = set(on_their_own)
        self.ready = [
            ReadyFile(
                file,
                self._layout_of(file),
                has_events=file in self._named,
                companions=[named for named in self._named.get(file, ()) if named in companions],
            )
            for file in sorted(set(on_their_own) - set(self.waiting), key=self._place_in_line)
        ]

    def is_needed_by_another(self, companion: InboxFile, owner: InboxFile) -> bool:
        """Say whether a companion has to stay in the inbox after its owner has left."""
        if _is_a_layout(companion):
            return True
        others = self._not_yet_filed - {owner}
        return any(companion in self._named.get(other, ()) for other in others)

    def note_filed(self, file: InboxFile) -> None:
        """Note that a file has left the inbox."""
        self._not_yet_filed.discard(file)

    def _is_input(self, file: InboxFile) -> bool:
        """Say whether a file may be meant for recording. Note a locked one as arriving."""
        if not file.is_ordinary:
            return True  # it is never opened, and will be refused
        try:
            with file.path.open("rb") as stream:
                start = stream.read(_BYTES_THAT_IDENTIFY)
        except PermissionError:
            if os.name == "nt":  # there, a file can't be read while it is being copied in
                self._arriving.add(file)
                self._warnings.append(
                    f"{file_name(file.name)} waits for the next run, because another program has "
                    "locked it or you may not read it."
                )
            return True
        except OSError:
            return True  # its reader will say what is wrong
        # A zip is judged by all of its bytes, so this finds only a store or a backup that is bare.
        if holds_a_store(start):
            self._warnings.append(f"{file_name(file.name)} is a store or a backup, and stays put.")
            return False
        return not start.startswith(REASONS_OPENING.encode())  # moved back with a refused file

    def _layout_of(self, file: InboxFile) -> FolderLayout:
        """Return the layout of a file's own folder, which is read once."""
        folder = file.path.parent
        if folder not in self._layouts:
            paths = [layout.path for layout in self._layout_files[folder]]
            self._layouts[folder] = read_folder_layout(paths)
        return self._layouts[folder]

    def _look_for_events(self, file: InboxFile) -> None:
        """Note whether a file holds events and, if it does, which files they name."""
        if not file.is_ordinary:
            return
        try:
            layout = self._layout_of(file).for_events_in(file.path)
            drafts, faults = drafts_as_written(file.path, layout)
        except Exception:  # one file mustn't stop the others, and taking it will give the reason
            log("not read as events", file=file_name(file.name), exc_info=True)
            return
        if faults and not drafts:
            if attachments := self._attachments_in_broken_text(file):
                self._named[file] = attachments
            return
        if not are_events(drafts, faults):
            return
        texts = dict.fromkeys(text for draft in drafts for text in files_named_by(draft))
        self._named[file] = self._files_at(file, texts)
        if any(map(_is_an_opening, drafts)):
            self._openers.add(file)

    def _attachments_in_broken_text(self, owner: InboxFile) -> list[InboxFile]:
        """Return the files that YAML or JSON seems to name, though it is faulty or half written.

        Otherwise they would be refused as strays, or be imported though they are only evidence.
        """
        try:
            with open_text(owner.path, MEGABYTE) as text:
                lists = "\n".join(_LIST_OF_ATTACHMENTS.findall(text.read()))
        except (Refusal, OSError):
            return []
        paths = (path.strip(" \"'-") for path in re.split(r"[,\n\[\]{}]", lists))
        return self._files_at(owner, [path for path in paths if path])

    def _files_at(self, owner: InboxFile, texts: Collection[str]) -> list[InboxFile]:
        """Return the inbox's files that have these paths, or will once they have downloaded."""
        files = []
        for text in texts:
            key = _key(owner.path.parent / text)
            keys = [key, *(key + suffix for suffix in PARTIAL_SUFFIXES)]
            files += [self._by_key[key] for key in keys if key in self._by_key]
        return [file for file in dict.fromkeys(files) if file != owner]

    def _companions(self) -> set[InboxFile]:
        """Return the files that go with an event file, and aren't taken on their own.

        An event file that another attaches is only evidence, so what it names doesn't count. That
        also means that two files which name each other are both taken.
        """
        named_by_any = _all_of(self._named)
        return _all_of({file: self._named[file] for file in self._named.keys() - named_by_any})

    def _must_wait(self, file: InboxFile) -> bool:
        """Say whether a file is arriving, or its folder's layout is, or a file that it names is."""
        if file in self._arriving:
            return True
        for needed in [*self._layout_files[file.path.parent], *self._named.get(file, ())]:
            if needed in self._arriving:
                self._warnings.append(
                    f"{file_name(file.name)} waits for the next run, because "
                    f"{file_name(needed.name)} may still be arriving."
                )
                return True
        return False

    def _place_in_line(self, file: InboxFile) -> tuple[int, bool, bool, list[str]]:
        """Order files by age. Among files of one age, terms go first, and readings go last."""
        name_parts = file.name.rsplit(".", 1)  # so that "meter (2).csv" follows "meter.csv"
        return file.changed_at, file not in self._openers, file not in self._named, name_parts


def _all_of(named: Mapping[InboxFile, Sequence[InboxFile]]) -> set[InboxFile]:
    return {file for files in named.values() for file in files}


def _key(path: Path) -> str:
    """Spell a path so that two spellings of it are equal, without looking at the disk."""
    return os.path.normcase(os.path.normpath(path))


def _is_a_layout(file: InboxFile) -> bool:
    return file.path.name.lower() in LAYOUT_NAMES


def _is_an_opening(draft: Draft) -> bool:
    """Say whether a draft gives the terms with which a contract or a facility opens."""
    event_type = type_if_known(draft.fields.get("type"))
    return event_type is not None and issubclass(event_type, Opening)
