"""This module writes an audit pack's manifest, and uses it to find added or edited files.

A pack is a folder of one contract's records. Its manifest lists every other file with its SHA-256,
as `sha256sum` does. Before a new pack replaces an old one, `pack.folder` asks here whether anyone
has added or edited a file, since that work would be lost. An export of CSV files has such a
manifest too.
"""

import re
from collections.abc import Iterator, Mapping
from hashlib import file_digest, sha256
from pathlib import Path

from ncess.pack.check_events import MANIFEST, SYSTEM_FILES

LONGEST_MANIFEST = 50_000_000  # bytes; a longer file of that name is someone else's
# One part of a path. It has no slash or colon and no leading dot, so can't lead out of the folder.
_PART = rb"[^\x00-\x1f/\\:.][^\x00-\x1f/\\:]*"
# A line is 64 hexadecimal digits, two spaces and a path: "9f86...0a08  reports/log.csv".
_LINE = re.compile(rb"(?P<digest>[0-9a-f]{64})  (?P<path>%b(?:/%b)*)" % (_PART, _PART))


def with_manifest(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the files, keyed by their paths, together with a manifest that lists them."""
    digests = {name: sha256(data).hexdigest() for name, data in files.items()}
    return {MANIFEST: manifest_of(digests), **files}


def manifest_of(digests: Mapping[str, str]) -> bytes:
    """Return a manifest that lists these digests, which are keyed by their files' paths."""
    return "".join(f"{digests[name]}  {name}\n" for name in sorted(digests)).encode()


def manifest_digest(folder: Path) -> str:
    """Return the manifest's own SHA-256, which changes if any file that it lists does."""
    return digest_of(folder / MANIFEST)


def is_a_pack(folder: Path) -> bool:
    """Say whether a folder has a manifest such as ncess writes."""
    return bool(_read_manifest(folder))


def foreign_files(folder: Path) -> Iterator[Path]:
    """Yield each file that no manifest lists, or that has been edited since it was listed."""
    digests = _read_manifest(folder)
    if digests:  # a folder with no manifest isn't a pack, so even a pack inside it is foreign
        # A pack of several contracts has a subfolder for each, with a manifest of its own.
        for inner_pack in folder.glob("pack-*"):
            digests |= _read_manifest(inner_pack)
    yield from unexpected_files(folder, digests)


def unexpected_files(folder: Path, digests: Mapping[Path, str]) -> Iterator[Path]:
    """Yield each file, at any depth, that doesn't match `digests`. Don't follow links."""
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not path.is_symlink():
            yield from unexpected_files(path, digests)
        elif not _is_expected(path, digests):
            yield path


def _is_expected(path: Path, digests: Mapping[Path, str]) -> bool:
    """Say whether a file is as its manifest lists it, or is clutter such as Thumbs.db.

    A symbolic link is never expected.
    """
    if not _is_plain_file(path):
        return False
    return path.name in SYSTEM_FILES or (path in digests and digest_of(path) == digests[path])


def _read_manifest(folder: Path) -> dict[Path, str]:
    """Return the digests in a pack's manifest, or {} if the folder isn't a pack."""
    digests = listed_digests(folder / MANIFEST)
    return digests if folder / "index.html" in digests else {}  # every pack has a front page


def listed_digests(manifest: Path) -> dict[Path, str]:
    """Return the digest of each listed file, and of the manifest itself.

    Return {} if the manifest is missing, or doesn't look like one that ncess wrote.
    """
    folder = manifest.parent
    if not _is_plain_file(manifest) or manifest.stat().st_size > LONGEST_MANIFEST:
        return {}
    digests = {}
    for line in manifest.read_bytes().splitlines():
        match = _LINE.fullmatch(line)
        if match is None:
            return {}
        digests[folder / match["path"].decode(errors="replace")] = match["digest"].decode()
    return digests | {manifest: digest_of(manifest)}


def digest_of(path: Path) -> str:
    """Return a file's SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return file_digest(file, sha256).hexdigest()


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()
