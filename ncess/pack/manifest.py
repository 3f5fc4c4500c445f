"""A pack's manifest, and which of a folder's files are still as a pack wrote them."""

import re
from collections.abc import Iterator, Mapping
from hashlib import file_digest, sha256
from pathlib import Path

from ncess.pack.check_events import MANIFEST, SYSTEM_FILES

LONGEST_MANIFEST = 50_000_000  # bytes; a longer file of that name is someone else's
_PART = rb"[^\x00-\x1f/\\:.][^\x00-\x1f/\\:]*"  # so that no name leads out of the folder
_LINE = re.compile(rb"([0-9a-f]{64})  (%b(?:/%b)*)" % (_PART, _PART))


def with_manifest(files: Mapping[str, bytes]) -> dict[str, bytes]:
    lines = (f"{sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    return {MANIFEST: "".join(lines).encode(), **files}


def manifest_digest(folder: Path) -> str:
    """Return the one digest that vouches for every file of a pack."""
    return _digest(folder / MANIFEST)


def is_a_pack(folder: Path) -> bool:
    return bool(_listed(folder))


def strangers(folder: Path) -> Iterator[Path]:
    """Yield what a folder holds that no pack wrote, or that has been changed since."""
    digests = _listed(folder)
    for pack in folder.glob("pack-*") if digests else ():  # a portfolio's, even if it is stale
        digests |= _listed(pack)
    yield from _strangers(folder, digests)


def _strangers(folder: Path, digests: Mapping[Path, str]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not path.is_symlink():
            yield from _strangers(path, digests)
        elif not _is_expected(path, digests):
            yield path


def _is_expected(path: Path, digests: Mapping[Path, str]) -> bool:
    if not _is_plain_file(path):
        return False
    return path.name in SYSTEM_FILES or (path in digests and _digest(path) == digests[path])


def _listed(folder: Path) -> dict[Path, str]:
    """Return each file's digest, the manifest's too; or nothing if the folder has no pack."""
    manifest = folder / MANIFEST
    if not _is_plain_file(manifest) or manifest.stat().st_size > LONGEST_MANIFEST:
        return {}
    lines = [_LINE.fullmatch(line) for line in manifest.read_bytes().splitlines()]
    digests = {
        folder / line[2].decode(errors="replace"): line[1].decode() for line in lines if line
    }
    if not all(lines) or folder / "index.html" not in digests:
        return {}
    return digests | {manifest: _digest(manifest)}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, sha256).hexdigest()


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()
