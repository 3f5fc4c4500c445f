"""A refusal stays short enough to read."""

import pytest
from support import TERMS

import ncess
from ncess_domain.faults import MORE_FAULTS

BAD_ROWS = {
    "value": "C,NoteAdded,Smarch,Seen {n},\n",
    "shape": "C,NoteAdded,2026-01-05,Seen {n},,stray\n",
    "no contract": ",NoteAdded,2026-01-05,Seen {n},\n",
    "unknown contract": "D{n},NoteAdded,2026-01-05,Seen,\n",
    "target": "C,NoteAdded,2026-01-05,Seen {n},NOTHING\n",
    "date": "C,NoteAdded,2096-01-05,Seen {n},\n",
}


@pytest.mark.parametrize("count", [999, 1_000, 1_001, 3_000])
@pytest.mark.parametrize("case", BAD_ROWS)
def test_the_first_thousand_faults_are_listed(opened, tmp_path, case, count):
    rows = (BAD_ROWS[case].format(n=number) for number in range(count))
    path = tmp_path / "events.csv"
    path.write_text("contract,type,at,description,corrects\n" + "".join(rows))
    with pytest.raises(ncess.Refusal) as refused:
        opened.append_files(path)
    faults = refused.value.faults
    assert [fault.line for fault in faults[:1_000]] == list(range(2, min(count, 1_000) + 2))
    assert faults[1_000:] == ((MORE_FAULTS,) if count > 1_000 else ())


def test_a_doubt_that_many_rows_share_is_one_fault(opened, tmp_path):
    rows = (f"C,NoteAdded,2026-01-05 09:00,Seen {number}\n" for number in range(1_500))
    path = tmp_path / "events.csv"
    path.write_text("Times are Sydney time\ncontract,type,at,description\n" + "".join(rows))
    with pytest.raises(ncess.Refusal, match="fixed zone") as refused:
        opened.append_files(path)
    assert len(refused.value.faults) == 1


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("msq_mww", "Did you mean msq_mw?"),
        ("price", "Did you mean availability_price or "),
        ("zzz", "`ncess events ContractExecuted` lists its fields."),
    ],
)
def test_an_unknown_field_lists_its_likely_names(store, name, remedy):
    with pytest.raises(ncess.Refusal) as refused:
        store.append([{**TERMS, name: "1"}], contract="C")
    (fault,) = refused.value.faults
    assert fault.remedy.startswith(remedy)
    assert fault.remedy.count(" or ") < 5
