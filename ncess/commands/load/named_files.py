"""Lets an uploaded event file name only the files that were uploaded with it.

An event may name files, such as a notice to attach or a generator's curve, by paths from its own
file's folder. Whoever uploads it mustn't be able to have the server read any file of the server's.
So each path is checked before anything is opened, and the event file is then read from a new folder
that holds only copies of uploads. A draft is an event as it was written.
"""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PureWindowsPath

from ncess.intake.attachments import names_a_stored_file
from ncess.intake.draft_event import Draft
from ncess.intake.drafts import files_named_by
from ncess.intake.spelling import quoted, squashed
from ncess_domain.faults import Fault, Refusal


def upload_name(path_as_written: str) -> str:
    """Return the name by which a path is matched to an upload. A browser sends no folders."""
    return PureWindowsPath(path_as_written).name.casefold()


def paths_named(drafts: Iterable[Draft]) -> Iterator[tuple[Draft, str, str]]:
    """Yield each draft, field and path by which some drafts name a file that has to be read."""
    for draft in drafts:
        if not any(files_named_by(draft)):
            continue
        for field, value in draft.fields.items():
            for path in files_named_by(draft._replace(fields={field: value})):
                is_stored = squashed(field) == "attachments" and names_a_stored_file(path)
                if not is_stored:
                    yield draft, field, path


def copy_named_files(drafts: Iterable[Draft], uploads: Mapping[str, Path], folder: Path) -> None:
    """Copy into a folder each upload that the drafts name, or refuse if they name any other file.

    `uploads` are by `upload_name`.
    """
    copies: dict[Path, Path] = {}  # by upload
    faults = []
    for draft, field, path in paths_named(drafts):
        upload = uploads.get(upload_name(path))
        remedy = "Attach it with the event file, which should give only its name."
        if not _is_inside(path):
            problem = f"{quoted(path)} is in another folder, and only uploaded files can be read."
        elif upload is None:
            problem = f"It names {quoted(path)}, which wasn't uploaded with it."
        elif copies.setdefault(upload, folder / path) != folder / path:
            problem = f"{quoted(path)} has the same name as another file that is named."
            remedy = "Give each file a name of its own."
        else:
            continue
        faults.append(draft.source.locate(Fault(problem, remedy, field=field)))
    if faults:
        raise Refusal(*faults)
    for upload, copy in copies.items():
        copy_upload(upload, copy)


def copy_upload(upload: Path, copy: Path) -> Path:
    """Copy an upload and return the copy's path, or refuse if that fails."""
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        return shutil.copyfile(upload, copy)
    except OSError as error:
        problem = f"The server couldn't make a copy of it: {error.strerror}."
        raise Refusal(Fault(problem, file=upload.name)) from None


def _is_inside(path_as_written: str) -> bool:
    """Say whether a path stays within the folder that it starts from, on any system."""
    path = PureWindowsPath(path_as_written)  # which parts at either slash, and knows of drives
    # Windows drops a name's trailing dots and spaces, so ".. " leads upward too.
    are_plain = all(part.strip(". ") and part.isprintable() for part in path.parts)
    return are_plain and not path.anchor and ":" not in path_as_written
