"""Defines the methods of `Store` that draft invoices and notices, for a person to check.

Each hands its arguments to `ncess.workflows`, and stores nothing. An entitlement is what a billing
period has earned.
Methods import what they need when called, so that a short command starts quickly.
"""

from __future__ import annotations

import pathlib
from typing import Unpack

from ncess.api.session import (
    OpenStore,
    Path,
    ViewKeywords,
    reporting,
    tracking_sources,
)
from ncess.logs import logged
from ncess.queries.options import ContractFilter, When
from ncess.results import Document, Report


class SettlingMethods(OpenStore):
    """Drafts what a person would record or send."""

    @logged("settle")
    @reporting
    def settle(
        self,
        contract: str | None = None,
        *,
        month: When | None = None,
        week: When | None = None,
        with_weeks: bool = False,
        revisions: bool = False,
        pay: bool = False,
        close: bool = False,
        at: When | None = None,
        draft: Path | None = None,
        force: bool = False,
        provisional: bool = False,
        approved_only: bool = False,
        form: str | None = None,
        provider: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """List what to invoice, pay or close, under one contract or all. Nothing is stored.

        Give one of `month`, `week` (any day of it) and `revisions`, which finds every invoice whose
        entitlement has moved. `with_weeks` adds to a month each billing week that ends in it. Money
        that isn't final waits, unless `provisional` is true.

        Or give `pay` alone, for the payment run: what is unpaid on each invoice, with GST. Or give
        `close` with `month`, to close the books for that month and all before it.

        With `approved_only`, a contract waits while a second person has yet to approve any record.

        `draft` is a file to write the events to, dated `at`. Without `force`, an
        existing file is replaced only if all its events are stored.
        """
        from ncess.queries.workers import Workers
        from ncess.workflows.settle import SettleRequest, settle

        contract_filter = ContractFilter(form, provider)
        contract_filter.refuse_beside(contract)  # a filter is refused if one contract is named
        request = SettleRequest(
            month, week, revisions, at, provisional, with_weeks, pay, close, approved_only
        )
        options = self._view_options(contract, **view)
        workers = Workers(jobs, scheduler)
        file = self._draft_file(draft, force)
        return settle(
            self._journal, contract, request, options, self._now(), workers, contract_filter, file
        )

    @logged("draft")
    @tracking_sources
    def draft(
        self,
        contract: str,
        event: str,
        *,
        against: Path | None = None,
        their_name: str | None = None,
        since: When | int | None = None,
        layout: Path | None = None,
        dates: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Document:
        """Draft the notice or invoice for the event of this name, for a person to check and sign.

        An invoice, a disagreement or its answer may have a table of differences. Give `against`,
        the other party's store, backup or statement, with any `their_name`, `layout` and `dates` as
        for `reconcile`; or give `since`, a time or version of our own record.
        """
        from ncess.workflows.draft import DifferencesFrom, draft

        options = self._view_options(contract, **view)
        comparison = DifferencesFrom(against, their_name, since, layout, dates)
        return draft(self._journal, contract, event, options, self._now(), comparison)

    @logged("draft")
    @reporting
    def draft_month(
        self,
        month: When,
        folder: Path,
        *,
        contract: str | None = None,
        format: str = "docx",
        force: bool = False,
        form: str | None = None,
        provider: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Write a month's invoices, as last revised, into a new or empty folder: all, or none.

        That takes in each billing week that ends in the month. `format` is docx or html. `force`
        allows a folder that holds these same invoices. The report has a row for each file.
        """
        from ncess.queries.workers import Workers
        from ncess.workflows.draft_month import draft_month, write_invoices

        contract_filter = ContractFilter(form, provider)
        contract_filter.refuse_beside(contract)
        options = self._view_options(contract, **view)
        workers = Workers(None, None)
        invoices = draft_month(
            self._journal, contract, month, format, options, self._now(), workers, contract_filter
        )
        return write_invoices(invoices, pathlib.Path(folder), format, force)
