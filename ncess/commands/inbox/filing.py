"""Moves a file out of an inbox, to done/ or refused/, without overwriting anything.

A filing is the list of steps for one file: its own move, the text file of reasons if it was
refused, and the moves of its companions, which are the files that it names. A filing is written
down before it is carried out, and carrying it out twice does no harm. So the next run can finish
one that was interrupted. Every name here is a path from the inbox, with forward slashes.
"""

import filecmp
import os
import shutil
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ncess.atomic import tidy
from ncess.commands.inbox.listing import DONE, REFUSED, InboxFile, Signature, signature_of
from ncess.gate.files import why_it_failed, write_file, writing
from ncess.gate.rules import letter
from ncess.gate.sources import Sources
from ncess.intake.text import file_name
from ncess.render.cells import printable
from ncess_domain.faults import Refusal

REASONS_OPENING = "ncess refused "  # how a file of reasons starts, by which it is known again

_REASONS_SUFFIX = ".txt"
_LONGEST_NAME_BYTES = 240  # leaves room for a number and that suffix, within the usual limit of 255
_NEVER_REPLACE = letter(force=False)  # the rule for writing letters, which replace no file
_WHAT_TO_DO = (
    "Nothing in it was stored. Once it is mended, put it in the inbox again, with any files that",
    "it names. Files are taken oldest first. So if it only lacked something from a newer file,",
    "such as its contract's terms, put it in again as it is.",
)


class FileMove(NamedTuple):
    """Says where one file is to go."""

    source: str
    target: str
    signature: Signature  # of the source, so that a newer file of the same name isn't moved
    leaves_a_copy: bool = False  # true if another file in the inbox still needs it


class Filing(NamedTuple):
    """Holds the steps that take one file out of the inbox."""

    move: FileMove
    companions: Sequence[FileMove]
    reasons: Sequence[str]  # why it was refused, or none if it was taken


def plan_filing(
    inbox: Path, file: InboxFile, companions: Mapping[InboxFile, bool], reasons: Sequence[str]
) -> Filing:
    """Choose names that are free. `companions` says of each whether it must also stay behind.

    A file keeps its subfolder and its name, and gets a number if that name is taken. A companion
    can't be renamed, since the file names it. So if its name is taken, they all get a new folder.
    """
    top = PurePosixPath(REFUSED if reasons else DONE)
    name = PurePosixPath(file.name)
    for number in count(1):
        folder = top if number == 1 else top / _numbered(name.stem, number, suffix="")
        has_room = not _is_in_the_way(inbox, folder / name.parent) and all(
            _has_room_for(companion, inbox, folder) for companion in companions
        )
        if has_room:
            break
    companion_moves = [
        FileMove(companion.name, str(folder / companion.name), companion.signature, must_stay)
        for companion, must_stay in companions.items()
    ]
    reserved = {move.target.casefold() for move in companion_moves}
    for number in count(1):
        target = str(folder / name.with_name(_numbered(name.stem, number, name.suffix)))
        needed = [target, target + _REASONS_SUFFIX] if reasons else [target]
        if not any(os.path.lexists(inbox / new) or new.casefold() in reserved for new in needed):
            break
    return Filing(FileMove(file.name, target, file.signature), companion_moves, reasons)


def _numbered(stem: str, number: int, suffix: str) -> str:
    """Return a name such as "meter (2).csv", cut short if need be. The first has no number."""
    name = stem + suffix
    while len(os.fsencode(stem + suffix)) > _LONGEST_NAME_BYTES:
        stem, suffix = (stem[:-1], suffix) if len(stem) > len(suffix) else (stem, suffix[:-1])
    if number == 1 and name == stem + suffix:
        return name
    return f"{stem} ({number}){suffix}"


def _is_in_the_way(inbox: Path, folder: PurePosixPath) -> bool:
    """Say whether a file has the name of a folder that is needed within done/ or refused/."""
    needed = [inbox / part for part in (folder, *folder.parents) if len(part.parts) > 1]
    return any(os.path.lexists(path) and not os.path.isdir(path) for path in needed)  # noqa: PTH112


def _has_room_for(companion: InboxFile, inbox: Path, folder: PurePosixPath) -> bool:
    """Say whether a companion's name is free in a folder, or is taken by our own copy of it."""
    target = folder / companion.name
    if os.path.lexists(inbox / target):
        return _is_our_copy(inbox / target, companion.path)
    return not _is_in_the_way(inbox, target.parent)


def _is_our_copy(copy: Path, original: Path) -> bool:
    """Say whether one file was copied from another for an event file that shares it."""
    try:
        is_dated_alike = signature_of(copy) == signature_of(original)
        return is_dated_alike and not copy.is_symlink() and filecmp.cmp(copy, original, False)
    except OSError:
        return False


def move_file(inbox: Path, filing: Filing) -> str | None:
    """Move the file itself, unless that has been done. If it has to stay, return why."""
    source, target = inbox / filing.move.source, inbox / filing.move.target
    if os.path.lexists(target) and signature_of(source) != filing.move.signature:
        return None  # an interrupted run moved it
    if signature_of(source) != filing.move.signature:
        return "it was changed or removed meanwhile"
    try:
        _carry_out(inbox, filing.move)
    except OSError as error:
        return f"it can't be moved: {why_it_failed(error)}. Check that it isn't open"
    return None


def finish_filing(inbox: Path, filing: Filing) -> list[str]:
    """Write a moved file's reasons, and move its companions. Return a warning for each failure."""
    warnings = []
    reasons_path = inbox / (filing.move.target + _REASONS_SUFFIX)
    tidy(reasons_path.parent)  # a run that was killed may have left a half-written file there
    if filing.reasons and not os.path.lexists(reasons_path):
        try:
            write_file(reasons_path, _reasons_text(filing), _NEVER_REPLACE)
        except Refusal as refusal:
            warnings.append(str(refusal))
    for move in filing.companions:
        try:
            if signature_of(inbox / move.source) == move.signature:
                _carry_out(inbox, move)
        except (OSError, Refusal) as error:
            cause = why_it_failed(error) if isinstance(error, OSError) else str(error).rstrip(".")
            warnings.append(
                f"{file_name(move.source)} couldn't go with {file_name(filing.move.target)}: "
                f"{cause}. The next run will try again."
            )
    return warnings


def _carry_out(inbox: Path, move: FileMove) -> None:
    """Move or copy one file, and never replace a different one."""
    source, target = inbox / move.source, inbox / move.target
    target.parent.mkdir(parents=True, exist_ok=True)
    if not move.leaves_a_copy:
        # Runs take turns, so no other can take the name between this check and the move.
        if os.path.lexists(target) and not _is_our_copy(target, source):
            raise FileExistsError(f"{file_name(move.target)} is in the way")
        source.replace(target)
        return
    tidy(target.parent)
    if source.is_symlink() or not source.is_file():
        return  # only an ordinary file is ever read
    if not os.path.lexists(target):
        # `Sources` closes the copy to anyone who can't read the original.
        with writing(target, _NEVER_REPLACE, Sources({source})) as copy, source.open("rb") as file:
            shutil.copyfileobj(file, copy)
    if filecmp.cmp(source, target, shallow=False):
        _, changed_at = move.signature
        os.utime(target, ns=(changed_at, changed_at))  # by which `_is_our_copy` knows it


def _reasons_text(filing: Filing) -> bytes:
    """Return the file of reasons, with the line endings that any Windows editor shows."""
    opening = f"{REASONS_OPENING}{file_name(filing.move.source)}."
    lines = [opening, "", *filing.reasons, "", *_WHAT_TO_DO]
    return "".join(f"{printable(line)}\r\n" for line in lines).encode(errors="replace")
