"""Check a pack's files against its manifest, rehash its events, and say what that proves.

An audit pack is a folder of one contract's records and figures, and this script is copied into it.
Its manifest lists the SHA-256 of every other file. Each event holds the hash of the event before,
so the last event's hash, called the head, vouches for the whole history.

Usage: python check_events.py [events.jsonl]    (it needs only Python 3)

The last line that it prints is the head hash. Given a file of events, it checks only those.

Each line holds an event's contract, version (its position, from 1), topic (its type) and state.
The state is a JSON object, exactly as stored: {"hash":...,"previous":..., and the event's details}.
The hash is SHA-256 over the contract, version and topic, each with a line feed, and then the state
from "previous" on, since a hash can't cover itself.

A head proves something only if it equals one that was kept somewhere else.
"""

import json
import os
import sys
from hashlib import sha256
from pathlib import Path

MANIFEST = "manifest.sha256"
SYSTEM_FILES = (".DS_Store", "Thumbs.db", "desktop.ini")  # looking at a folder can make these
LOCK_FILES = ("~$", ".~lock.")  # how Excel and LibreOffice mark a file that they have open


def head_of(events: Path) -> str:
    """Rehash each event in a file, and return the head. Exit with a message at the first fault."""
    if not events.is_file():
        sys.exit(f"There is no file {events}.")
    head = "0" * 64  # what the first event gives as its previous hash
    for version, line in enumerate(events.read_bytes().splitlines(), 1):
        try:
            event = json.loads(line)
            heading = f"{event['contract']}\n{version}\n{event['topic']}\n".encode()
            # The state is the line's last field. The final brace closes the line, so is left out.
            hashed_state = line[line.index(b'"previous":') : -1]
            digest = sha256(heading + hashed_state).hexdigest()
            is_in_order = event["version"] == version
            follows_previous = event["state"]["previous"] == head
            is_unchanged = event["state"]["hash"] == digest
        except (ValueError, LookupError, TypeError):
            sys.exit(f"Line {version} is not an event.")
        if not (is_in_order and follows_previous and is_unchanged):
            sys.exit(f"Line {version} has been changed, or doesn't follow the line before it.")
        head = digest
    return head


def check_files(folder: Path) -> str:
    """Return the manifest's digest, or exit unless the folder holds just what it lists."""
    manifest = folder / MANIFEST
    if not manifest.is_file():
        sys.exit(f"There is no file {manifest}.")
    text = manifest.read_bytes()
    present = files_in(folder)
    listed = {MANIFEST}
    changed = []
    for line in text.decode(errors="replace").splitlines():
        digest, _, name = line.partition("  ")  # the layout that sha256sum writes
        listed.add(name)
        if name not in present or digest_of(folder / name) != digest:
            changed.append(name or line)
    faults = []
    if changed:
        names = ", ".join(changed)
        faults.append(f"These are missing, or aren't as the manifest has them: {names}.")
    if unlisted := sorted(present - listed):
        faults.append(f"These aren't listed in the manifest: {', '.join(unlisted)}.")
        if any(Path(name).name.startswith(LOCK_FILES) for name in unlisted):
            faults.append("A spreadsheet seems to be open. Close it without saving, and try again.")
    if faults:
        sys.exit("\n".join(faults))
    return sha256(text).hexdigest()


def files_in(folder: Path) -> "set[str]":
    """Return the names of a folder's files at any depth, and of its links to other folders.

    The walk doesn't enter a linked folder, so the link itself is named, and fails the check.
    """
    paths = []
    for parent, folders, files in os.walk(folder, onerror=lambda error: sys.exit(str(error))):
        paths += [Path(parent, name) for name in files if name not in SYSTEM_FILES]
        paths += [Path(parent, name) for name in folders if Path(parent, name).is_symlink()]
    return {path.relative_to(folder).as_posix() for path in paths}


def digest_of(path: Path) -> str:
    """Return a file's SHA-256, or for a link to a folder, a text that matches no digest."""
    return sha256(path.read_bytes()).hexdigest() if path.is_file() else "not a file"


def main() -> None:
    """Check the pack that this script is in, or only the file of events that is named."""
    if len(sys.argv) > 1:
        print(head_of(Path(sys.argv[1])))
        return
    folder = Path(__file__).parent
    head = head_of(folder / "events.jsonl")
    digest = check_files(folder)
    print("OK: the files are just as the manifest lists them, and the events' chain is unbroken.")
    print("That proves that the pack agrees with itself. It doesn't prove the events true.")
    print("To know that nobody has remade it, compare these with copies sent separately.")
    print(f"\nSHA-256 of the manifest, which `ncess pack` printed:\n{digest}")
    print(f"\nHead hash of the events:\n{head}")


if __name__ == "__main__":
    main()
