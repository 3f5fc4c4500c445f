"""A backup that withholds a file and an import, as first written. It is never made again."""

from pathlib import Path

import ncess

KEPT = Path(__file__).with_name("withheld") / "contract.backup"
HEAD = "f6e96ea133e4e9ada29749d4fdb88ce86ce7faaaa2324a58a00e475fff115261"


def test_it_restores_verifies_and_gives_the_same_backup(tmp_path):
    with ncess.Store.restore(KEPT, tmp_path / "store.db") as store:
        verified = store.verify("C")
        assert verified.head == HEAD
        assert [warning.partition(" withheld")[0] for warning in verified.warnings] == [
            "The file misfiled.txt of C v3 was",
            "The readings of C v4 were",
        ]
        assert store.attachment("C", "own.txt") == b"A made-up notice.\n"
        store.backup(tmp_path / "again", contracts="C")
    assert (tmp_path / "again").read_bytes() == KEPT.read_bytes()
