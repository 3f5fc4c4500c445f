"""The commands, gathered into one application."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from ncess._version import __version__
from ncess.cli.options import Common, expanded

# Each command's module and function. Only the one that is named is imported.
_COMMANDS = {
    "init": "admin.init",
    "demo": "demo.demo",
    "append": "append.append",
    "record": "append.record",
    "events": "files.events",
    "import meter": "imports.meter",
    "import windows": "imports.windows",
    "import temperature": "imports.temperature",
    "inspect": "files.inspect",
    "log": "queries.log",
    "status": "queries.status",
    "report": "queries.report",
    "explain": "queries.explain",
    "diff": "queries.diff",
    "settle": "settle.settle",
    "reconcile": "parties.reconcile",
    "draft": "parties.draft",
    "pack": "pack.pack",
    "serve": "serve.serve",
    "verify": "admin.verify",
    "backup": "admin.backup",
    "restore": "admin.restore",
    "attachment": "admin.attachment",
    "tender": "files.tender",
}
_IMPORTS = "Record meter readings, published windows or temperatures from files."
_TAKES_ANY_OPTION = {"allow_extra_args": True, "ignore_unknown_options": True}


def application(arguments: Sequence[str] = ()) -> typer.Typer:
    app = _group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
    app.callback()(expanded(_ncess))
    first = arguments[0] if arguments else None
    wanted = [name for name in _COMMANDS if name.split()[0] == first] or [*_COMMANDS]
    imports = _group(help=_IMPORTS, short_help=_IMPORTS)
    for name in wanted:
        group, _, word = name.rpartition(" ")
        settings = _TAKES_ANY_OPTION if name == "record" else None
        command = _command(name)
        # Left to itself, the list of commands cuts each summary short to fit one line.
        summary = str(command.__doc__).partition("\n")[0]
        register = (imports if group else app).command
        register(word, context_settings=settings, short_help=summary)(command)
    if imports.registered_commands:
        app.add_typer(imports, name="import")
    return app


def _group(**settings: object) -> typer.Typer:
    return typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        **settings,  # type: ignore[arg-type]
    )


def _command(name: str) -> Callable[..., None]:
    module, function = _COMMANDS[name].split(".")
    return expanded(getattr(import_module(f"ncess.cli.{module}"), function))


def _version(asked: bool) -> None:
    if asked:
        print(f"ncess {__version__}")
        raise typer.Exit


def _ncess(
    common: Common,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Administer AEMO's reserve and demand response contracts: append what happened, and replay it.

    \b
    Example:
      ncess demo
    """
    Common.given_first = common
