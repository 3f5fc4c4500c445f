"""Tests of `load_layout`, which reads a user's YAML description of a table into a pydantic model.

The two models here stand in for real layouts. A bad file raises a Refusal, whose `faults` each have
a line, a field and a remedy.
"""

from typing import Literal

import pytest
from pydantic import Field

from ncess import Refusal
from ncess.intake.layout_files import LayoutModel, load_layout


class SampleSection(LayoutModel):
    """This model is nested in another, and has one required key."""

    value_column: str
    minutes: int = 30


class SampleLayout(LayoutModel):
    """This model has a plain key, a choice, and two mappings whose keys are the user's own."""

    time_column: str | None = None
    stamps: Literal["start", "end"] | None = None
    words: dict[str, str] = Field(default={})
    parts: dict[str, SampleSection] = Field(default={})


@pytest.fixture
def load(tmp_path):
    """Return a function that saves text as a layout file, and loads it as a SampleLayout."""

    def save_and_load(text):
        path = tmp_path / "layout.yaml"
        path.write_text(text, encoding="utf-8")
        return load_layout(path, SampleLayout)

    return save_and_load


@pytest.mark.parametrize("spelling", ["time-column", "time_column", "Time Column"])
def test_a_key_may_be_spelt_any_way_but_the_users_own_words_stay(load, spelling):
    lines = [f"{spelling}: When", "stamps:", "words: {No-Read: x}", "parts: {A: {value-column: B}}"]

    layout = load("\n".join(lines))

    assert layout.time_column == "When"
    assert layout.stamps is None  # A blank value counts as absent.
    assert layout.words == {"No-Read": "x"}
    assert layout.parts["A"].value_column == "B"


def test_one_refusal_has_every_fault_with_its_line_key_and_remedy(load):
    lines = [
        'time-column: "?"',  # left undecided by a draft
        "stamps: middle",  # not one of the choices
        "parts:",
        "  A:",  # lacks its required key
        "    minuts: 5",  # misspelt
        "words: x",  # not a mapping
    ]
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
def test_a_malformed_layout_is_refused_with_its_cause(load, text, cause):
    with pytest.raises(Refusal, match=cause):
        load(text)
