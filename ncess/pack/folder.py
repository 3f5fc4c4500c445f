"""Putting a pack's files in a folder: all of them or none, and never over anything else."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from hashlib import file_digest, sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from ncess_domain.faults import Fault, Refusal

MANIFEST = "manifest.sha256"
LONGEST_MANIFEST = 100_000  # bytes; a longer file of that name is someone else's

_LINE = re.compile(rb"([0-9a-f]{64})  ((?:reports/)?[a-z_-]+\.[a-z]+)")
_IN_EVERY_PACK = frozenset({"index.html", "workbook.xlsx", "events.jsonl"})


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    lines = (f"{sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    # The manifest goes in last, so a folder that has one has the whole pack.
    files = {**files, MANIFEST: "".join(lines).encode()}
    try:
        earlier = _earlier_pack(folder)
        if faults := [*_in_the_way(folder, files, earlier)]:
            raise Refusal(*faults)
        _replace(folder, files, earlier)
    except OSError as error:
        problem = f"The pack can't be written: {error.strerror}."
        remedy = "Check that the folder may be written to, and has room."
        raise Refusal(Fault(problem, remedy, str(folder))) from error


def _earlier_pack(folder: Path) -> list[str]:
    """The files of an earlier pack that are still as it wrote them, its manifest first."""
    if not _is_plain_file(folder / MANIFEST):
        return []
    with (folder / MANIFEST).open("rb") as manifest:
        lines = [_LINE.fullmatch(line) for line in manifest.read(LONGEST_MANIFEST).splitlines()]
    digests = {line[2].decode(): line[1].decode() for line in lines if line}
    if not all(lines) or not digests.keys() >= _IN_EVERY_PACK:
        return []
    return [MANIFEST, *(name for name in digests if _digest(folder / name) == digests[name])]


def _in_the_way(folder: Path, files: Mapping[str, bytes], earlier: list[str]) -> Iterator[Fault]:
    remedy = "Move it, or choose another folder."
    for place in (folder, folder / "reports"):
        if _is_there(place) and not place.is_dir():
            yield Fault("This is a file, where the pack needs a folder.", remedy, str(place))
    for name in files:
        if name not in earlier and _is_there(folder / name):
            why = "isn't as an earlier pack left it" if earlier else "isn't from an earlier pack"
            yield Fault(f"The pack would destroy this, which {why}.", remedy, str(folder / name))


def _replace(folder: Path, files: Mapping[str, bytes], earlier: list[str]) -> None:
    """Write everything aside, then move it in. Any failure undoes every step so far."""
    with ExitStack() as made:
        reports = folder / "reports"
        for place in reversed([reports, *reports.parents]):
            if not place.exists():
                place.mkdir()
                made.callback(_remove_if_empty, place)
        with TemporaryDirectory(prefix=".pack-", dir=folder) as aside, ExitStack() as moved:
            moves = [(folder / name, Path(aside, f"old-{n}")) for n, name in enumerate(earlier)]
            for number, (name, data) in enumerate(files.items()):
                (new := Path(aside, f"new-{number}")).write_bytes(data)
                moves.append((new, folder / name))
            for source, target in moves:
                source.rename(target)
                moved.callback(target.rename, source)
            moved.pop_all()
        made.pop_all()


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
