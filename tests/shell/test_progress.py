"""Slow work shows its progress at a terminal, and nowhere else."""

import io
import sys
from threading import Event

import pytest
from support import TERMS

from ncess import progress
from ncess.api import Store
from ncess.cli import progress_line, run
from ncess.queries import workers


class Screen(io.StringIO):
    def __init__(self, is_a_terminal):
        super().__init__()
        self.is_a_terminal = is_a_terminal
        self.shows_a_share = Event()

    def isatty(self):
        return self.is_a_terminal

    def write(self, text):
        length = super().write(text)
        if "%" in text:
            self.shows_a_share.set()
        return length


@pytest.fixture
def two_contracts(tmp_path, monkeypatch):
    with Store.create(tmp_path / "store.db") as store:
        for name in "AB":
            store.append([TERMS], contract=name)
    monkeypatch.setenv("NCESS_STORE", str(tmp_path / "store.db"))
    monkeypatch.setattr(progress_line, "SECONDS_BEFORE_SHOWING", 0)
    monkeypatch.setattr(progress_line, "SECONDS_BETWEEN_DRAWINGS", 0.001)


def test_a_terminal_is_shown_how_far_it_has_got_and_is_left_clean(two_contracts, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_a_terminal=True))
    note, may_fork = progress.note, workers._may_fork()

    def note_and_wait(doing, done, total):
        if done == 1:
            note(doing, done, total)
            assert screen.shows_a_share.wait(60)
            assert workers._may_fork() == may_fork

    monkeypatch.setattr(progress, "note", note_and_wait)
    monkeypatch.setattr(progress, "latest", None)
    assert run(["status", "--jobs", "1"]) == 0
    *drawn, rubbed_out, after = screen.getvalue().split("\r")
    assert drawn[-1].startswith("Going through the contracts: 50% (")
    assert (rubbed_out, after) == (" " * len(drawn[-1].rstrip()), "")


@pytest.mark.parametrize(("is_a_terminal", "flags"), [(False, []), (True, ["-v"])])
def test_a_log_or_a_pipe_is_shown_none(two_contracts, monkeypatch, is_a_terminal, flags):
    monkeypatch.setattr(sys, "stderr", Screen(is_a_terminal))
    monkeypatch.setattr(progress_line, "showing", lambda: pytest.fail("It was shown."))
    assert run(["status", *flags]) == 0


def test_quick_work_shows_none(two_contracts, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_a_terminal=True))
    monkeypatch.setattr(progress_line, "SECONDS_BEFORE_SHOWING", 600)
    assert run(["status"]) == 0
    assert screen.getvalue() == ""


def test_a_refusal_starts_on_a_clean_line(two_contracts, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_a_terminal=True))
    status = Store.status

    def slow_status(*arguments, **keywords):
        progress.note("Reading", 1, 4)
        assert screen.shows_a_share.wait(60)
        return status(*arguments, **keywords)

    monkeypatch.setattr(Store, "status", slow_status)
    monkeypatch.setattr(progress, "latest", None)
    assert run(["status", "Z"]) == 1
    *_, rubbed_out, message = screen.getvalue().split("\r")
    assert rubbed_out.isspace() and "no contract named Z" in message
