"""Defines `forms`, the command that lists forms, explains one, and checks or writes a form file.

A form is the data that describes one standard contract. A form file sets numbers and words on a
built-in form. The function's docstring is its --help. `output.output` is the path given with -o.
"""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from ncess.cli.options import CommonOptions, Force, Misuse, OutputOptions, value_option
from ncess.cli.output import say_on_stderr, show_report, warn
from ncess_domain.faults import NotFound

if TYPE_CHECKING:
    from ncess.api import Store


def forms(
    output: OutputOptions,
    common: CommonOptions,
    form: Annotated[
        str | None, typer.Argument(metavar="[NAME|FILE]", help="Default: list them all.")
    ] = None,
    contract: Annotated[
        str | None, value_option("--contract", "NAME", "The form that this contract is on.")
    ] = None,
    force: Force = False,
) -> None:
    """List the forms of contract, explain one, or check a form file.

    With -o FILE.yaml, write a form as a complete form file, to edit for a new contract.

    \b
    Example:
      ncess forms
      ncess forms reliability-contract -o summer.yaml
      ncess forms summer.yaml
    """
    # Imported late, so that other commands start without the file readers.
    from ncess.intake.documents import YAML_SUFFIXES
    from ncess.queries.forms import describe_forms, needs_no_store, write_form

    path = output.output
    if path and path.suffix.lower() not in YAML_SUFFIXES:
        path = None  # the report goes there, as usual
    if path and (output.format or not (form or contract)):
        raise Misuse("To write a form file, name one form, and leave out --format.")
    store = None
    if contract:
        store = common.open()
    elif not (form and needs_no_store(form)):
        store = _store_if_any(common)

    if store and path:
        with store:
            store.write_form(form, path, contract=contract, force=force)
    elif store:
        with store:
            show_report(store.forms(form, contract=contract), output)
    elif form and path:
        write_form(form, path, force=force)
    else:
        show_report(describe_forms(form), output)
    if path:
        say_on_stderr(
            f"Wrote {path}. For a new form, give it a name of its own, and then check it."
        )


def _store_if_any(common: CommonOptions) -> "Store | None":
    """Open the store, or return None if there is none. Say so if one was asked for."""
    try:
        return common.open()
    except NotFound as refusal:
        if common.location or os.environ.get("NCESS_STORE"):
            warn([f"Only the built-in forms are known. {refusal}"])
        return None
