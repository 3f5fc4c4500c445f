"""One import for every contract. All the data is made up."""

from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meter.kit import A, B, channel, day, nem12, table
from meter.test_properties import seeded

import ncess
from ncess_domain.meter import Blocks

C, STRANGER = "8001000003", "8001000009"
TERMS = {
    "type": "ContractExecuted",
    "at": "2025-06-02",
    "form": "reliability-contract",
    "provider": "Example Flex Pty Ltd",
    "earliest_start": "2025-10-01",
    "end_date": "2026-10-01",
    "final_cp_date": "2026-04-01",
    "availability_price": 146000,
    "service_window": "17:30-21:30",
    "msq_mw": 2,
    "activation_price": 800,
}


def book(folder, **points):
    store = ncess.Store.create(folder / "ncess.db", clock=lambda: datetime(2026, 6, 1, tzinfo=UTC))
    store.append(
        {**TERMS, "contract": name, "connection_points": at} for name, at in points.items()
    )
    return store


def written(folder, *texts):
    paths = [folder / f"{number}.csv" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def imports(store, contract):
    return [record.event for record in store._journal.load(contract).records[1:]]


def test_each_contract_gets_its_own_points_and_only_a_stranger_is_warned_of(tmp_path):
    files = written(tmp_path, "".join(table([1, 2], point=point) for point in (A, B, STRANGER)))
    with book(tmp_path, X=[A], Y=[B], Z=[C]) as store:
        receipt = store.import_meter(None, *files)
        assert dict(receipt.readings) == {"new": 4, "held": 0, "changed": 0, "skipped": 2}
        assert [event["contract"] for event in receipt.recorded] == ["X", "Y"]
        (warning,) = receipt.warnings
        assert f"no contract designates: {STRANGER}." in warning
        for name, point in ("X", A), ("Y", B):
            blocks, (event,) = Blocks(store._journal.block), imports(store, name)
            blocks.index(event.index)
            assert [blocks.block(digest).values.shape[0] for digest in event.blocks] == [1]
            assert blocks.register.channels == [(point, "net")]


def test_a_fault_in_one_contracts_readings_stores_nothing_for_any(tmp_path):
    files = written(tmp_path, table([1, 2]), table([1, "x"], point=B))
    with book(tmp_path, X=[A], Y=[B]) as store:
        with pytest.raises(ncess.Refusal, match="not a number"):
            store.import_meter(None, *files)
        assert imports(store, "X") == []


def test_a_store_without_contracts_is_refused(tmp_path):
    with book(tmp_path) as store, pytest.raises(ncess.Refusal, match="no contracts"):
        store.import_meter(None, *written(tmp_path, table([1, 2])))


@st.composite
def files(draw):
    points = draw(st.lists(st.sampled_from([A, B, C, STRANGER]), min_size=1, unique=True))
    values = st.lists(st.sampled_from(["", 1, 2]), min_size=2, max_size=3)
    minutes = draw(st.sampled_from([15, 30]))
    if draw(st.booleans()):
        return "".join(table(draw(values), minutes=minutes, point=point) for point in points)
    rows = []
    for point in points:
        for suffix in draw(st.sampled_from([["E1"], ["E1", "B1"]])):
            date = draw(st.sampled_from(["20251001", "20251002"]))
            rows += channel(suffix, point, minutes), day(draw(values), date, count=1440 // minutes)
    return nem12(*rows)


def unnamed(events):
    """Leave out the names of the files, which a shared one doesn't keep."""
    return [event.model_copy(update={"files": ()}) for event in events]


@settings(seeded, max_examples=20)
@given(st.lists(st.lists(files(), min_size=1, max_size=2), min_size=1, max_size=2))
def test_it_stores_what_separate_imports_would(tmp_path_factory, weeks):
    one, other = (tmp_path_factory.mktemp("book") for _ in range(2))
    points = {"X": [A, B], "Y": [B], "Z": [C]}
    with book(one, **points) as together, book(other, **points) as apart:
        for week in weeks:
            paths = written(one, *week)
            together.import_meter(None, *paths)
            for name in points:
                apart.import_meter(name, *paths)
        for name in points:  # an event names its blocks by their digests
            assert unnamed(imports(together, name)) == unnamed(imports(apart, name))


def test_a_contract_doesnt_name_a_file_that_had_none_of_its_points(tmp_path):
    files = written(tmp_path, *(table([1, 2], point=point) for point in (A, B)))
    with book(tmp_path, X=[A], Y=[B]) as store:
        store.import_meter(None, *files)
        assert {row["file"] for row in store.report("readings", "Y").rows} == {"1.csv"}
        store.backup(sent := tmp_path / "x.backup", contracts="X")
        assert b"1.csv" not in sent.read_bytes()
