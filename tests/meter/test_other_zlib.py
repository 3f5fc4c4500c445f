"""Tests that no result depends on which build of zlib deflated the stored readings.

Builds deflate the same readings to different bytes, and so to blocks with different digests.
Another build is imitated here by changing the level of compression.
"""

import zlib

from store.kit import AS_AT, fill, meter_file, sql

import ncess


def test_readings_that_were_deflated_differently_are_the_same(store, tmp_path, clock, monkeypatch):
    file = meter_file(tmp_path)
    compress = zlib.compress
    fill(store, "C", 0)
    store.import_meter("C", file)
    monkeypatch.setattr(zlib, "compress", lambda data, _level: compress(data, 0))
    with ncess.Store.create(tmp_path / "other.db", clock=clock) as other:
        fill(other, "C", 0)
        other.import_meter("C", file)
    ours, theirs = (
        sql(tmp_path / name, "SELECT digest FROM blocks") for name in ("store.db", "other.db")
    )
    assert set(ours).isdisjoint(theirs)
    assert not store.import_meter("C", file).recorded
    assert store.reconcile("C", tmp_path / "other.db", as_at=AS_AT).rows == []
