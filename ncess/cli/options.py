"""Declares the options that several commands share.

Typer wants each option as a parameter of the command's function. To save repeating them, related
options are the fields of a dataclass, which is called a group. A command takes a whole group by
having one parameter of that type, and `with_groups_spread` shows Typer the separate options.

Terms in the help: a store is the database of events. A facility is a plant whose capacity is
tested. A form is a contract template, which many contracts share. A "reading of the text" is an
interpretation of an ambiguous clause.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import typer
from typer import Option

from ncess import logs
from ncess.gate import sources

if TYPE_CHECKING:
    from ncess.api import Store

ContractArgument = Annotated[
    str, typer.Argument(help="The contract or facility.", show_default=False)
]
DryRun = Annotated[bool, Option("--dry-run", help="Say what would change, and store nothing.")]
Force = Annotated[bool, Option("--force", help="Replace a file even if what it holds is lost.")]
# By default, extra processes are started only if they would make the command faster.
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Processes to use. Default: as many as would gain.")
]


class Misuse(typer.BadParameter):
    """Reports wrong usage that isn't about one value, such as two options that conflict."""

    def format_message(self) -> str:
        """Return the message alone, without Typer's "Invalid value" before it."""
        return self.message


def value_option(flag: str, metavar: str, help: str) -> Any:
    """Declare an option that takes a value. `metavar` stands for the value in --help."""
    return Option(flag, metavar=metavar, help=help)


# A cutoff: a time, or a version such as v30, which means a contract's first 30 events.
KnownAt = Annotated[
    str | None, value_option("--known-at", "TIME|vN", "Use only what had been recorded by then.")
]


@dataclass
class CommonOptions:
    """Holds the options that every command takes, before its name or after it."""

    # In `ncess --store x.db status`, Typer parses the options before `status` separately. They are
    # kept here, on the class, so that the command's own options can fall back on them.
    before_the_command: ClassVar["CommonOptions | None"] = None

    store: Annotated[
        str | None,
        value_option("--store", "PATH|URL", "The store. Default: NCESS_STORE, else ncess.db."),
    ] = None
    verbose: Annotated[bool, Option("-v", "--verbose", help="Log to standard error.")] = False
    log_json: Annotated[bool, Option("--log-json", help="Log, as JSON lines.")] = False

    def __post_init__(self) -> None:
        """Start logging as soon as the options are read, if they ask for it."""
        if self.verbose or self.log_json:
            # In `ncess --log-json status -v`, the later -v mustn't switch the log back to text.
            was_json_asked_first = (
                self.before_the_command is not None and self.before_the_command.log_json
            )
            logs.enable(as_json=self.log_json or was_json_asked_first)

    @property
    def location(self) -> str | None:
        """Return the value of --store, wherever it was given, or None for the default store."""
        if self.store:
            return self.store
        return self.before_the_command.store if self.before_the_command else None

    def open(self) -> "Store":
        """Open the store that these options name."""
        # Imported late, so that --help starts without the store.
        from ncess.api import Store

        return Store.open(self.location)


@dataclass
class ViewFlags:
    """Holds the options that choose the time, the events and the interpretations for a report."""

    as_at: Annotated[
        str | None, value_option("--as-at", "TIME", "How things stood then. A date means its end.")
    ] = None
    known_at: KnownAt = None
    assume: Annotated[
        list[str] | None,
        value_option("--assume", "NAME=CHOICE", "Take another reading of the text."),
    ] = None
    # Files of hypothetical events, which the report includes but which are never stored.
    what_if: Annotated[
        list[str] | None,
        value_option("--what-if", "FILE", "Suppose a file's events. None is stored."),
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Return the options as the keywords of a `Store` method.

        Each --assume is parsed, and refused if malformed. For example, "early-window=full" picks
        the choice "full" for the interpretation named "early-window".
        """
        assume = {}
        for assumption in self.assume or ():
            name, _, choice = assumption.partition("=")
            if not name or not choice:
                raise typer.BadParameter("Write it as early-window=full.", param_hint="--assume")
            assume[name.strip()] = choice.strip()
        return {
            "as_at": self.as_at,
            "known_at": self.known_at,
            "assume": assume,
            "what_if": self.what_if,
        }


@dataclass
class OutputOptions:
    """Holds the options that say where a report goes, and in what format."""

    format: Annotated[
        Literal["table", "json", "csv", "xlsx", "html", "ics"] | None,
        Option("--format", case_sensitive=False, help="Default: by the suffix of -o, else table."),
    ] = None
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write to a file.")
    ] = None


@dataclass
class ParallelOptions:
    """Holds the options that say where to run a command that can go through every contract."""

    jobs: Jobs = None
    scheduler: Annotated[
        str | None,
        value_option("--scheduler", "ADDRESS", "Use this Dask cluster's workers instead."),
    ] = None


@dataclass
class FilterOptions:
    """Holds the options that choose among all the contracts of a store."""

    form: Annotated[
        str | None, value_option("--form", "NAME", "Only the contracts on this form.")
    ] = None
    provider: Annotated[
        str | None,
        value_option("--provider", "TEXT", "Only those whose provider's name has this in it."),
    ] = None


def with_groups_spread(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command for Typer, with each group of options spread into separate parameters.

    When the wrapper is called, it gathers the values back into their groups for the command. For
    example, Typer sees `status(output: OutputOptions)` as `status(*, format, output)`, and `status`
    is then called with `OutputOptions(format, output)`.
    """
    ungrouped = []
    group_classes: dict[str, Any] = {}  # by the name of the command's parameter
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            group_classes[parameter.name] = parameter.annotation
        else:
            ungrouped.append(parameter)
    # A dataclass's signature has a parameter for each field, with its Typer annotation and default.
    fields_by_group = {
        name: inspect.signature(group_class).parameters
        for name, group_class in group_classes.items()
    }

    @wraps(command)
    def run(**arguments: Any) -> None:
        for name, group_class in group_classes.items():
            values = {field: arguments.pop(field) for field in fields_by_group[name]}
            arguments[name] = group_class(**values)
        # Note each file that the command reads, so that its output can't overwrite an input.
        with sources.tracking():
            command(**arguments)

    # Typer reads the signature and the annotations. The parameters are made keyword-only, so that
    # those with defaults and those without may come in any order.
    grouped = [field for fields in fields_by_group.values() for field in fields.values()]
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in ungrouped + grouped
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
