"""Defines the methods of `Store` that answer questions about contracts.

Each hands its arguments to `ncess.queries`, and returns a `Report`. AEMO is the market operator,
and the Security is the money that it holds against a default by the provider. A point is a metered
site, identified by its NMI.
Methods import what they need when called, so that a short command starts quickly.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Unpack

from ncess.api.session import (
    OpenStore,
    ViewKeywords,
    reporting,
)
from ncess.logs import logged
from ncess.queries.answer import answer_report
from ncess.queries.options import ContractFilter, WhatIf, When, read_scope
from ncess.reports.scope import Scope
from ncess.results import Report


class AskingMethods(OpenStore):
    """Reports on a store's histories, and explains their figures."""

    @logged("status")
    @reporting
    def status(
        self,
        contract: str | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        form: str | None = None,
        provider: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Say whether AEMO may terminate, what Security is at stake, and what is due next.

        Without a contract, give a row for each. The summary's `unreadable` then lists any whose
        history is damaged.
        """
        return answer_report(
            self._journal,
            "status",
            contract,
            Scope(),
            self._view_options(contract, **view),
            self._now(),
            contract_filter=ContractFilter(form, provider),
            jobs=jobs,
            scheduler=scheduler,
        )

    @logged("report")
    @reporting
    def report(
        self,
        name: str,
        contract: str | None = None,
        *,
        from_: When | None = None,
        to: When | None = None,
        by: str | None = None,
        size: int | None = None,
        seed: int | None = None,
        day: When | None = None,
        point: str | None = None,
        since: When | None = None,
        form: str | None = None,
        provider: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Return a report for one contract or, without one, for all that have it.

        `ncess.list_reports()` gives each report's name, and the options that it takes. `from_` and
        `to` are dates, both included. `by` is "day", "week" or "month". `size` and `seed` are for
        `sample`, `day` is for `roster`, and `point` (an NMI) is for `readings` and `sites`.
        `since` is for `attention`, which then lists only what is new or cleared since that time.
        """
        scope = read_scope(from_, to, by, day, since)._replace(size=size, seed=seed, point=point)
        return answer_report(
            self._journal,
            name,
            contract,
            scope,
            self._view_options(contract, **view),
            self._now(),
            contract_filter=ContractFilter(form, provider),
            jobs=jobs,
            scheduler=scheduler,
        )

    @logged("log")
    @reporting
    def log(
        self,
        contract: str | None = None,
        *,
        as_at: When | None = None,
        known_at: When | int | None = None,
        what_if: WhatIf | None = None,
        after: int | None = None,
        recorded_by: str | None = None,
        actor: str | None = None,
        type: str | Iterable[str] | None = None,
        corrections: bool = False,
    ) -> Report:
        """List every record, with what each correction changed. `as_at` leaves out later events.

        Without a contract, list the whole store in order of recording, and give each row its
        `position`. To get only what is new, pass an earlier log's `last_position` as `after`.

        These narrow it, and a record must pass all that are given: `recorded_by`, a user or a role;
        `actor`, on whose behalf; `type`, one or several; and `corrections`, with retractions.
        """
        from ncess.queries.log import log_report, read_log_filter, store_log

        only = read_log_filter(recorded_by, actor, type, corrections=corrections)
        options = self._view_options(contract, as_at=as_at, known_at=known_at, what_if=what_if)
        if contract is None or after is not None:
            return store_log(self._journal, contract, after, options, self._now(), only)
        return log_report(self._journal, contract, options, self._now(), only)

    @logged("explain")
    @reporting
    def explain(
        self,
        contract: str,
        subject: When,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Give the reasons for a figure: the clauses, events, readings and arithmetic behind it.

        `subject` is an interval's start, a day, "week DATE", a month, a ground for termination, an
        event's name, a connection point, or "security".
        """
        from ncess.queries.explain import explain

        viewpoint = self._viewpoint(contract, self._view_options(contract, **view))
        return explain(viewpoint, str(subject).strip())

    @logged("diff")
    @reporting
    def diff(
        self,
        contract: str,
        since: When | int | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """List the figures that have moved `since` a time or version, and the events behind them.

        With `what_if`, list the figures that the what-if would move. That comparison runs to the
        contract's end, unless `as_at` is given.
        """
        from ncess.queries.diff import diff_report

        options = self._view_options(contract, **view)
        return diff_report(self._journal, contract, since, options, self._now())
