"""Options that several commands share. A command asks for a group by naming its class."""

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

Contract = Annotated[str, typer.Argument(help="The contract or facility.", show_default=False)]
DryRun = Annotated[bool, Option("--dry-run", help="Say what would change, and store nothing.")]
Force = Annotated[bool, Option("--force", help="Replace a file even if what it holds is lost.")]


class Misuse(typer.BadParameter):
    """Wrong usage that is no one value's fault, so isn't called an invalid value."""

    def format_message(self) -> str:
        return self.message


def text(flag: str, metavar: str, help: str) -> Any:
    return Option(flag, metavar=metavar, help=help)


KnownAt = Annotated[
    str | None, text("--known-at", "TIME|vN", "Use only what had been recorded by then.")
]


@dataclass
class Common:
    """These may come before the command or after it."""

    given_first: ClassVar["Common | None"] = None

    store: Annotated[
        str | None,
        text("--store", "PATH|URL", "The store. Default: NCESS_STORE, else ncess.db."),
    ] = None
    verbose: Annotated[bool, Option("-v", "--verbose", help="Log to standard error.")] = False
    log_json: Annotated[bool, Option("--log-json", help="Log, as JSON lines.")] = False

    def __post_init__(self) -> None:
        if self.verbose or self.log_json:
            first = self.given_first
            logs.enable(as_json=self.log_json or bool(first and first.log_json))

    @property
    def location(self) -> str | None:
        return self.store or (self.given_first.store if self.given_first else None)

    def open(self) -> "Store":
        from ncess.api import Store

        return Store.open(self.location)


@dataclass
class Times:
    as_at: Annotated[
        str | None, text("--as-at", "TIME", "How things stood then. A date means its end.")
    ] = None
    known_at: KnownAt = None
    assume: Annotated[
        list[str] | None, text("--assume", "NAME=CHOICE", "Take another reading of the text.")
    ] = None
    what_if: Annotated[
        list[str] | None, text("--what-if", "FILE", "Suppose a file's events. None is stored.")
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """As the API takes them."""
        pairs = [each.partition("=") for each in self.assume or ()]
        if not all(name and choice for name, _, choice in pairs):
            raise typer.BadParameter("Write it as early-window=full.", param_hint="--assume")
        assume = {name.strip(): choice.strip() for name, _, choice in pairs}
        return {
            "as_at": self.as_at,
            "known_at": self.known_at,
            "assume": assume,
            "what_if": self.what_if,
        }


@dataclass
class Output:
    format: Annotated[
        Literal["table", "json", "csv", "xlsx", "html", "ics"] | None,
        Option("--format", case_sensitive=False, help="Default: by the suffix of -o, else table."),
    ] = None
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write to a file.")
    ] = None


@dataclass
class Parallel:
    """For the commands that can go through every contract."""

    jobs: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Processes to use. Default: as many as would gain."),
    ] = None
    scheduler: Annotated[
        str | None, text("--scheduler", "ADDRESS", "Use this Dask cluster's workers instead.")
    ] = None


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with each dataclass parameter spread into the options that it holds."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in own if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{member: given.pop(member) for member in members[name]})
        with sources.tracking():  # so that no output replaces what the command has read
            command(**given)

    spread = [each for each in own if each.name not in groups]
    spread += [each for group in members.values() for each in group.values()]
    keywords = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in spread]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in spread}
    return run
