"""Plays a scenario through the `ncess` command, in this process and in the working folder.

A scenario is a YAML file with `about`, `contract` and `steps`. Each step is one of:

    append: EVENTS   They must be accepted.
    refuse: EVENTS   They must be refused, with `mentions` in the message and nothing stored.
    meter: READINGS  Imports `base` in `column` for `point`, every `minutes` from `from` to `until`,
                     dated `at`. `set` gives other values, in runs keyed by their first interval;
                     an empty one is a gap. With `file`, the rows are added to that file instead.
    write: FILES     Saves each text under its name.
    run: COMMAND     It must succeed, and print `mentions`.
    mark: NAME       In later commands, {NAME} is the contract's version at this step.
    ask: COMMAND     Its JSON report must match `summary`, `rows` (every row, in order) and `has`
                     (some of the rows). Only the keys that the step gives are compared.

In a command, {data} is the folder of public data in ../shared.
"""

import json
import shlex
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal, InvalidOperation
from pathlib import Path

from support import SHARED

from ncess.cli import run

# Each kind of step, and the other keys that it may have.
_STEPS = {
    "append": set(),
    "refuse": {"mentions"},
    "meter": set(),
    "write": set(),
    "run": {"mentions", "exits"},
    "read": {"mentions", "lacks"},
    "mark": set(),
    "ask": {"summary", "rows", "has", "lacks", "exits"},
}
_SIXTH_PLACE = Decimal("0.000001")  # reports round to six places, so the last may differ by one


class Mismatch(AssertionError):
    """The command didn't do what the scenario says."""


class Player:
    def __init__(self, contract, capsys):
        self._contract, self._capsys = contract, capsys
        self._placeholders = {"data": SHARED / "data"}

    def play(self, steps):
        self._command("init")
        for number, step in enumerate(steps, 1):
            try:
                self._step(step)
            except Mismatch as error:
                raise Mismatch(f"Step {number}: {error}") from None

    def _step(self, step):
        for kind, keys in _STEPS.items():
            if kind in step and step.keys() - {kind} <= keys:
                return getattr(self, f"_{kind}")(step[kind], **{k: step[k] for k in keys & {*step}})
        raise Mismatch(f"No kind of step has the keys {', '.join(step)}.")

    def _append(self, events, status=0):
        named = [{"contract": self._contract, **event} for event in events]
        Path("events.json").write_text(json.dumps(named))
        return self._command("append", "events.json", status=status)

    def _refuse(self, events, mentions=""):
        version = self._version()
        _check_mention(mentions, self._append(events, status=1).err)
        if self._version() != version:
            raise Mismatch("The events were refused, but something was stored.")

    def _meter(self, readings):
        path = Path(readings.get("file", "meter.csv"))
        if "file" not in readings or not path.exists():
            path.write_text(f"point,interval_start,{readings['column']}\n")
        with path.open("a") as table:
            table.writelines(_meter_rows(readings))
        if "file" not in readings:
            at = [f"--at={readings['at']}"] if "at" in readings else []
            self._command("import", "meter", self._contract, path.name, *at)

    def _write(self, files):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")

    def _run(self, line, mentions="", exits=0):
        _check_mention(mentions, "".join(self._command(*self._arguments(line), status=int(exits))))

    def _read(self, name, mentions="", lacks=None):
        text = Path(name).read_text(encoding="utf-8")
        _check_mention(mentions, text)
        if lacks and lacks.lower() in text.lower():
            raise Mismatch(f"{lacks!r} is in {name}.")

    def _mark(self, name):
        self._placeholders[name] = f"v{self._version()}"

    def _ask(self, line, has=(), lacks=(), exits=0, **parts):
        report = self._json(*self._arguments(line), status=int(exits))
        found = [*_differences(parts, report, "report")]
        found += [
            f"no row has {wanted}"
            for wanted in has
            if all(any(_differences(wanted, row, "row")) for row in report["rows"])
        ]
        found += [
            f"a row has {unwanted}"
            for unwanted in lacks
            if not all(any(_differences(unwanted, row, "row")) for row in report["rows"])
        ]
        if found:
            raise Mismatch("\n  ".join([line, *found]))

    def _arguments(self, line):
        return [word.format_map(self._placeholders) for word in shlex.split(line)]

    def _version(self):
        return self._json("status", self._contract)["version"]

    def _json(self, *arguments, status=0):
        return json.loads(self._command(*arguments, "--format=json", status=status).out)

    def _command(self, *arguments, status=0):
        self._capsys.readouterr()
        found = run(list(arguments))
        printed = self._capsys.readouterr()
        if found != status or "fault in ncess" in printed.err:
            raise Mismatch(f"{shlex.join(arguments)} exited with {found}. {printed.err}")
        return printed


def _meter_rows(readings):
    length = timedelta(minutes=int(readings.get("minutes", 30)))
    start, until = map(datetime.fromisoformat, (readings["from"], readings["until"]))
    runs = [(readings["from"], [readings["base"]] * ((until - start) // length))]
    values = {
        datetime.fromisoformat(first) + place * length: value
        for first, series in [*runs, *readings.get("set", {}).items()]
        for place, value in enumerate(series)
    }
    return [f"{readings['point']},{at},{values[at]}\n" for at in sorted(values) if values[at]]


def _check_mention(words, printed):
    if words.casefold() not in printed.casefold():
        raise Mismatch(f"{words!r} isn't in {printed!r}.")


def _differences(wanted, found, path):
    """Each place where part of a report isn't as the scenario has it."""
    match wanted, found:
        case dict(), dict():
            for key, value in wanted.items():
                if key in found:
                    yield from _differences(value, found[key], f"{path}.{key}")
                else:
                    yield f"{path} has no {key}"
        case list(), list() if len(wanted) != len(found):
            yield f"{path} has {len(found)} items, not {len(wanted)}"
        case list(), list():
            for place, pair in enumerate(zip(wanted, found, strict=True)):
                yield from _differences(*pair, f"{path}[{place}]")
        case _ if not (isinstance(wanted, str) and _is_written_as(found, wanted)):
            yield f"{path} is {found!r}, not {wanted!r}"


def _is_written_as(value, text):
    """Whether a scenario's text stands for this JSON value, as a word, a number or an instant."""
    shown = value if isinstance(value, str) else json.dumps(value)
    if shown == text:
        return True
    with suppress(InvalidOperation):
        return abs(Decimal(shown) - Decimal(text)) <= _SIXTH_PLACE
    with suppress(ValueError):
        return "T" in text and datetime.fromisoformat(shown) == datetime.fromisoformat(text)
    return False
