"""Check a pack's files against its manifest, rehash its events, and print the head.

Usage: python check_events.py [events.jsonl]    (it needs only Python 3)

Each line holds an event's contract, version and topic, then its state: the bytes that the store
holds. The hash is SHA-256 over the first three, each with a line feed, and then the state from
"previous" on. A head proves something only if it equals one that was kept somewhere else.
"""

import json
import sys
from hashlib import sha256
from pathlib import Path


def head_of(events: Path) -> str:
    if not events.is_file():
        sys.exit(f"There is no file {events}.")
    head = "0" * 64
    for version, line in enumerate(events.read_bytes().splitlines(), 1):
        try:
            event = json.loads(line)
            heading = f"{event['contract']}\n{version}\n{event['topic']}\n".encode()
            digest = sha256(heading + line[line.index(b'"previous":') : -1]).hexdigest()
            found = event["version"], event["state"]["previous"], event["state"]["hash"]
        except (ValueError, LookupError, TypeError):
            sys.exit(f"Line {version} is not an event.")
        if found != (version, head, digest):
            sys.exit(f"Line {version} has been changed, or doesn't follow the line before it.")
        head = digest
    return head


def check_files(folder: Path) -> None:
    """As `sha256sum -c manifest.sha256` does, which Windows lacks."""
    if not (manifest := folder / "manifest.sha256").is_file():
        sys.exit(f"There is no file {manifest}.")
    changed = []
    for line in manifest.read_text(encoding="utf-8").splitlines():
        digest, _, name = line.partition("  ")
        if (
            not (folder / name).is_file()
            or sha256((folder / name).read_bytes()).hexdigest() != digest
        ):
            changed.append(name)
    if changed:
        sys.exit(f"These are missing, or aren't as the manifest has them: {', '.join(changed)}.")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(head_of(Path(sys.argv[1])))
    else:
        found = head_of(Path(__file__).with_name("events.jsonl"))
        check_files(Path(__file__).parent)
        print(found)
