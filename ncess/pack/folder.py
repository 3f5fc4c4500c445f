"""Putting a pack's files in a folder: all of them or none, and never over anything else."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from hashlib import file_digest, sha256
from pathlib import Path, PurePosixPath

from ncess_domain.faults import Fault, Refusal

MANIFEST = "manifest.sha256"
LONGEST_MANIFEST = 50_000_000  # bytes; a longer file of that name is someone else's
_PART = rb"[^\x00-\x1f/\\:.][^\x00-\x1f/\\:]*"  # so that no name leads out of the folder
_LINE = re.compile(rb"([0-9a-f]{64})  (%b(?:/%b)*)" % (_PART, _PART))
_SET_ASIDE = re.compile(r"(old|new)-[0-9]+")


def with_manifest(files: Mapping[str, bytes]) -> dict[str, bytes]:
    lines = (f"{sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    return {MANIFEST: "".join(lines).encode(), **files}


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    files = with_manifest(files)
    try:
        abandoned = [place for place in folder.glob(".pack-*") if _is_abandoned(place)]
        earlier = _earlier_pack(folder, abandoned)
        if faults := [*_in_the_way(folder, files, earlier)]:
            raise Refusal(*faults)
        _replace(folder, files, earlier)
    except OSError as error:
        problem = f"The pack can't be written: {error.strerror}."
        remedy = "Check that the folder may be written to and has room, and close its files."
        raise Refusal(Fault(problem, remedy, str(folder))) from error
    for place in abandoned:
        shutil.rmtree(place, ignore_errors=True)
    for name in reversed(_subfolders(earlier)):
        _remove_if_empty(folder / name)


def _is_abandoned(place: Path) -> bool:
    """Whether it is where a run that was killed had set files aside."""
    is_folder = place.is_dir() and not place.is_symlink()
    return is_folder and all(_SET_ASIDE.fullmatch(each.name) for each in place.iterdir())


def _earlier_pack(folder: Path, abandoned: Iterable[Path]) -> list[str]:
    """The files that are still as an earlier pack wrote them, its manifest first.

    A run that was killed leaves parts of two packs, with their manifests in what it set aside.
    """
    whole = _listed(folder / MANIFEST)
    halves = [_listed(place / name) for place in abandoned for name in ("old-0", "new-0")]
    intact = {
        name: None
        for digests in (whole, *halves)
        for name, digest in digests.items()
        if _digest(folder / name) == digest
    }
    return [MANIFEST, *intact] if whole else [*intact]


def _listed(manifest: Path) -> dict[str, str]:
    """Each file's digest; nothing if this isn't a pack's manifest."""
    if not _is_plain_file(manifest) or manifest.stat().st_size > LONGEST_MANIFEST:
        return {}
    lines = [_LINE.fullmatch(line) for line in manifest.read_bytes().splitlines()]
    digests = {line[2].decode(errors="replace"): line[1].decode() for line in lines if line}
    return digests if all(lines) and "index.html" in digests else {}


def _subfolders(names: Iterable[str]) -> list[PurePosixPath]:
    """Each after the one that holds it."""
    return sorted({parent for name in names for parent in PurePosixPath(name).parents[:-1]})


def _in_the_way(folder: Path, files: Mapping[str, bytes], earlier: list[str]) -> Iterator[Fault]:
    remedy, ours = "Move it, or choose another folder.", {*earlier}
    for place in (folder, *(folder / name for name in _subfolders(files))):
        if _is_there(place) and not place.is_dir():
            yield Fault("This is a file, where the pack needs a folder.", remedy, str(place))
    for name in files:
        if name not in ours and _is_there(folder / name):
            why = "isn't as an earlier pack left it" if earlier else "isn't from an earlier pack"
            yield Fault(f"The pack would destroy this, which {why}.", remedy, str(folder / name))


def _replace(folder: Path, files: Mapping[str, bytes], earlier: list[str]) -> None:
    """Write everything aside, then move it in. Any failure undoes every step so far."""
    with ExitStack() as undo:
        for place in (*reversed(folder.parents), folder, *(folder / n for n in _subfolders(files))):
            if not place.exists():
                place.mkdir()
                undo.callback(_remove_if_empty, place)
        # Not mkdtemp: on Windows, its files would keep an access list that admits only their owner.
        (aside := folder / f".pack-{os.urandom(4).hex()}").mkdir()
        undo.callback(shutil.rmtree, aside, ignore_errors=True)
        leaving = [(folder / name, aside / f"old-{n}") for n, name in enumerate(earlier)]
        coming = [(aside / f"new-{n}", folder / name) for n, name in enumerate(files)]
        for (new, _), data in zip(coming, files.values(), strict=True):
            new.write_bytes(data)
        # The manifest goes out first and comes in last, so a folder that has one has a whole pack.
        for source, target in (*leaving, *reversed(coming)):
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
    shutil.rmtree(aside, ignore_errors=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _digest(path: Path) -> str | None:
    if not _is_plain_file(path):
        return None
    with path.open("rb") as file:
        return file_digest(file, sha256).hexdigest()


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()
