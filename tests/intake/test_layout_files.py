"""The loader that every kind of layout file shares."""

from typing import Literal

import pytest
from pydantic import Field

from ncess import Refusal
from ncess.intake.layout_files import LayoutModel, load_layout


class Part(LayoutModel):
    value_column: str
    minutes: int = 30


class Whole(LayoutModel):
    time_column: str | None = None
    stamps: Literal["start", "end"] | None = None
    words: dict[str, str] = Field(default={})
    parts: dict[str, Part] = Field(default={})


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "layout.yaml").write_text(text, encoding="utf-8")
        return load_layout(tmp_path / "layout.yaml", Whole)

    return load


@pytest.mark.parametrize("name", ["time-column", "time_column", "Time Column"])
def test_a_key_may_be_spelt_any_way_but_the_users_own_words_stay(load, name):
    layout = load(
        f"{name}: When\nstamps:\nwords: {{No-Read: x}}\nparts: {{A: {{value-column: B}}}}"
    )
    assert (layout.time_column, layout.stamps, layout.words) == ("When", None, {"No-Read": "x"})
    assert layout.parts["A"].value_column == "B"


def test_one_refusal_has_every_fault_with_its_line_key_and_remedy(load):
    lines = ['time-column: "?"', "stamps: middle", "parts:", "  A:", "    minuts: 5", "words: x"]
    with pytest.raises(Refusal) as refused:
        load("\n".join(lines))
    assert [(fault.line, fault.field, fault.remedy) for fault in refused.value.faults] == [
        (1, "time_column", "Replace the ?, or the blank."),
        (2, "stamps", "Use start or end."),
        (4, "value_column", "Add it."),
        (5, "minuts", "Did you mean minutes?"),
        (6, "words", "Write name: value, one to a line."),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time-column: A\ntime_column: B", "line 2: .* given twice"),
        ("words: {a: }", "still to be filled in"),
        ("- a", "one mapping"),
    ],
)
def test_what_is_refused(load, text, cause):
    with pytest.raises(Refusal, match=cause):
        load(text)
