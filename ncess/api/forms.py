"""Defines the methods of `Store` that list forms and write them out.

A form is the data that describes one standard contract. It is built in, or else a form file sets
numbers and words on a built-in form, and is stored with each contract that is made on it.
Methods import what they need when called, so that a short command starts quickly.
"""

from __future__ import annotations

import pathlib

from ncess.api.session import OpenStore, Path, reporting, tracking_sources
from ncess.logs import logged
from ncess.results import Report


class FormMethods(OpenStore):
    """Describes the built-in forms, and those that the store's contracts hold."""

    @logged("forms")
    @reporting
    def forms(self, form: Path | None = None, *, contract: str | None = None) -> Report:
        """List the forms, or explain one, or check a form file and list how it differs.

        `contract` chooses that contract's form, as is needed if two forms share a name.
        """
        from ncess.queries.forms import forms_report

        return forms_report(self._journal, form, contract)

    @tracking_sources
    def write_form(
        self, form: Path | None, path: Path, *, contract: str | None = None, force: bool = False
    ) -> None:
        """Write a form as a complete form file, with a comment on each key.

        `form` may be None if `contract` is given. A different file is replaced only with `force`.
        """
        from ncess.queries.forms import save_form

        save_form(self._journal, form, contract, pathlib.Path(path), force)
