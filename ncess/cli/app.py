"""Gathers the commands into one Typer application, for `ncess.cli.run`.

Importing every command would slow each run, so the application has only the command that the
command line names. `ncess --help`, or an unknown name, loads them all.

A command may take a dataclass of related options, such as `CommonOptions`, as one parameter. Typer
can't read that, so `with_groups_spread` wraps the function to take each field as a separate option.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from ncess._version import __version__
from ncess.cli.options import CommonOptions, with_groups_spread

# Each command's module in `ncess.cli`, and its function there, in the order of --help.
_COMMANDS = {
    "init": "admin.init",
    "demo": "demo.demo",
    "append": "append.append",
    "record": "append.record",
    "events": "files.events",
    "forms": "forms.forms",
    "import meter": "imports.meter",
    "import windows": "imports.windows",
    "import temperature": "imports.temperature",
    "import inbox": "inbox.inbox",
    "inspect": "files.inspect",
    "log": "queries.log",
    "status": "queries.status",
    "report": "queries.report",
    "explain": "queries.explain",
    "diff": "queries.diff",
    "approve": "approve.approve",
    "settle": "settle.settle",
    "reconcile": "parties.reconcile",
    "draft": "draft.draft",
    "pack": "pack.pack",
    "export": "export.export",
    "serve": "serve.serve",
    "verify": "admin.verify",
    "backup": "admin.backup",
    "restore": "admin.restore",
    "attachment": "admin.attachment",
    "tender": "files.tender",
}
_IMPORT_HELP = "Record meter readings, published windows, temperatures, or a folder of files."
# `record` takes an event's fields as options, and they differ for each type of event.
_TAKES_ANY_OPTION = {"allow_extra_args": True, "ignore_unknown_options": True}


def application(arguments: Sequence[str] = ()) -> typer.Typer:
    """Build the application with the command that `arguments` starts with, or else with all."""
    app = _new_group(
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
    )
    register_callback = app.callback()  # Typer runs the callback before whichever command is named
    register_callback(with_groups_spread(_before_any_command))
    # `ncess import meter` is the subcommand "meter" of a command group named "import".
    import_group = _new_group(help=_IMPORT_HELP, short_help=_IMPORT_HELP)
    for name in _commands_to_load(arguments):
        command = _load_command(name)
        group = import_group if name.startswith("import ") else app
        register_command = group.command(
            name.removeprefix("import "),
            context_settings=_TAKES_ANY_OPTION if name == "record" else None,
            # Give --help the docstring's whole first line, which Typer would otherwise truncate.
            short_help=str(command.__doc__).partition("\n")[0],
        )
        register_command(command)
    if import_group.registered_commands:
        app.add_typer(import_group, name="import")
    return app


def _commands_to_load(arguments: Sequence[str]) -> list[str]:
    """Return the commands whose first word is the first argument, or all if none matches."""
    first_argument = arguments[0] if arguments else None
    named = [name for name in _COMMANDS if name.split()[0] == first_argument]
    return named or list(_COMMANDS)


def _new_group(**settings: object) -> typer.Typer:
    """Return an empty group of commands, with plain help and errors."""
    return typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        **settings,  # type: ignore[arg-type]
    )


def _load_command(name: str) -> Callable[..., None]:
    """Import a command's function, and spread its dataclasses of options out for Typer."""
    module, function = _COMMANDS[name].split(".")
    return with_groups_spread(getattr(import_module(f"ncess.cli.{module}"), function))


def _print_version(asked: bool) -> None:
    """Print the version and stop, if --version was given."""
    if asked:
        print(f"ncess {__version__}")
        raise typer.Exit


def _before_any_command(
    common: CommonOptions,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Administer AEMO's reserve and demand response contracts: append what happened, and replay it.

    \b
    Example:
      ncess demo
    """
    # The docstring above is the help of `ncess` itself. Options such as --store may come before
    # the command's name, so they are saved in a class variable that the command falls back on.
    CommonOptions.before_the_command = common
