"""Defines the methods of `Store` that check the record, and copy it out for others.

A history is the stored events of one contract or facility. Each record's hash covers the one
before it, so the hash of the last (the head) vouches for the whole history.
Methods import what they need when called, so that a short command starts quickly.
"""

from __future__ import annotations

import pathlib
from collections.abc import Iterable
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
from ncess.queries.viewpoint import as_known
from ncess.results import Report


class HandingOverMethods(OpenStore):
    """Verifies a store, and writes its packs, exports, backups and attachments."""

    @logged("pack")
    @tracking_sources
    def pack(
        self,
        contract: str | None,
        folder: Path,
        **view: Unpack[ViewKeywords],
    ) -> pathlib.Path:
        """Write an audit pack into a folder, and return the path of its front page.

        A pack has a contract's events, readings and reports, a workbook and linked pages. Given
        None, write a pack for each contract, and the portfolio page that leads to them.
        """
        from ncess.pack.contract import write_pack
        from ncess.pack.portfolio import write_packs

        options = self._view_options(contract, **view)
        if contract is None:
            return write_packs(self._journal, options, self._now(), pathlib.Path(folder))
        return write_pack(self._viewpoint(contract, options), self._journal, pathlib.Path(folder))

    @logged("export")
    @reporting
    def export(
        self,
        target: Path,
        *,
        with_: str | Iterable[str] = (),
        form: str | None = None,
        provider: str | None = None,
        jobs: int | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Write the reports, the contracts and the log as tables, and report each table's size.

        `target` is a SQLite file if its name ends in .db, and otherwise a folder for CSV files.
        `with_` names reports that are left out by default, such as "readings". The summary has
        `position`, the last record covered, and `unreadable`, the damaged contracts left out.
        """
        from ncess.queries.every_contract import EveryContract
        from ncess.queries.workers import Workers
        from ncess.workflows.export.run import export

        options = self._view_options(None, **view)
        contracts = EveryContract(
            self._journal, options, self._now(), Workers(jobs), ContractFilter(form, provider)
        )
        return export(contracts, target, [with_] if isinstance(with_, str) else list(with_))

    @logged("verify")
    @reporting
    def verify(
        self,
        contract: str | None = None,
        *,
        expect_head: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """Rehash one contract or all, and report each head: the hash of a history's last record.

        Raise `Damaged`, naming each history's first bad event, if anything was altered.
        `expect_head` is a head kept from earlier, which must still be there. Only that can show
        that the latest records were removed.
        """
        from ncess.queries.verify import verify
        from ncess.queries.workers import Workers

        self._journal.memory.forget()  # every byte is to be read and hashed afresh
        return verify(self._journal, contract, expect_head, Workers(jobs, scheduler))

    @logged("backup")
    @reporting
    def backup(self, path: Path, *, contracts: str | Iterable[str] | None = None) -> Report:
        """Copy the store into one file, and report each contract's last version and hash.

        Name `contracts` to make a copy for the other party. It has only those contracts, without
        the readings and attachments of retracted events.
        """
        from ncess.queries.handover import check_handover
        from ncess.queries.verify import heads_report
        from ncess.store.backup_file import back_up

        chosen = None
        warnings = []
        if contracts is not None:
            chosen = [contracts] if isinstance(contracts, str) else list(contracts)
            warnings = check_handover(self._journal, chosen)
        last_records = back_up(self._journal, path, chosen)
        heads = [(record.contract, record.version, record.hash) for record in last_records]
        return heads_report("backup", heads, summary={}, warnings=warnings)

    @logged("attachments")
    @tracking_sources
    def attachments(self, contract: str, *, known_at: When | int | None = None) -> Report:
        """List the files attached to a contract's events, corrected and retracted ones included."""
        from ncess.queries.attachments import attachments_report

        history, _ = as_known(self._journal.load(contract), known_at)
        return attachments_report(history)

    @logged("attachment")
    @tracking_sources
    def attachment(self, contract: str, name: str, *, known_at: When | int | None = None) -> bytes:
        """Return an attached file, by its name, its SHA-256, or 8 or more digits of the hash."""
        from ncess.queries.attachments import find_attachment

        history, _ = as_known(self._journal.load(contract), known_at)
        return self._journal.attachment(find_attachment(history, name))
