"""Defines the methods of `Store` that record events and readings.

Each hands its arguments to `ncess.commands`, stores all or nothing, and returns a `Receipt`. The
inbox does that for each file in a folder, and returns a `Report`, as `approve` does. AEMO is the
market operator, and a facility is a plant whose capacity is tested.
Methods import what they need when called, so that a short command starts quickly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Unpack

from ncess.api.session import (
    OpenStore,
    Path,
    ViewKeywords,
    in_a_session,
    tracking_sources,
)
from ncess.logs import logged
from ncess.queries.options import When
from ncess.results import Report, keeping_sources
from ncess_domain.events.base import Event
from ncess_domain.meter.series import METER_DATA, TEMPERATURES

if TYPE_CHECKING:
    from ncess.commands.append import Plan
    from ncess.intake.meter.layout import MeterLayout
    from ncess.results import Receipt


class RecordingMethods(OpenStore):
    """Adds to a store's histories."""

    @logged("append")
    def append(
        self,
        events: Iterable[Event | Mapping[str, object]],
        *,
        contract: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record events, all or none. An event that is already stored is skipped.

        Each is an instance of a class in `ncess.events`, or a mapping as in a file. Those that name
        no contract are taken to be `contract`'s.
        """
        from ncess.commands.append import plan_events
        from ncess.intake.drafts import drafts_from

        drafts = drafts_from(events, contract)
        return self._write(lambda now: plan_events(self._journal, now, [drafts]), dry_run)

    @logged("append_files")
    def append_files(
        self,
        *paths: Path,
        layout: Path | None = None,
        dates: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record the events in YAML, JSON, JSON Lines, CSV or XLSX files, all or none.

        `layout` is a file that says what the sheets and headings of your own spreadsheet mean.
        `dates` is "day-first" or "month-first", and says how to read 01/02/2026.
        """
        from ncess.commands.admit import read_files
        from ncess.commands.append import plan_events
        from ncess.intake.register.layout import register_layout

        files, faults = read_files(paths, register_layout(layout, dates))
        return self._write(lambda now: plan_events(self._journal, now, files, faults), dry_run)

    @logged("import_windows")
    def import_windows(
        self,
        contract: str,
        path: Path,
        *,
        component: str | None = None,
        layout: Path | None = None,
        dates: str | None = None,
        at: When | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record AEMO's published obligation intervals as the Service Period of those days.

        `component` picks one of the file's components, and is needed if their intervals differ.
        `layout` is a file that gives `component` and `dates`. `at` is when the file was received.
        """
        from ncess.commands.imports import plan_windows
        from ncess.intake.windows import windows_layout

        how_to_read = windows_layout(layout, component, dates)
        return self._write(
            lambda now: plan_windows(self._journal, now, contract, path, how_to_read, at), dry_run
        )

    @logged("import_meter")
    def import_meter(
        self,
        contract: str | None,
        *paths: Path,
        layout: MeterLayout | None = None,
        at: When | None = None,
        force: bool = False,
        dry_run: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Record meter or SCADA readings for a contract.

        If `contract` is None, every contract gets the readings of its own points.
        `layout` says how to read a table, where that can't be worked out. `at` is when the files
        were received. `force` replaces readings from a file that is repeated or may be out of date.
        `progress` is called with the bytes read so far, and their total.
        """
        from ncess.commands.imports import plan_readings
        from ncess.commands.readings import ImportRequest
        from ncess.intake.meter.layout import MeterLayout

        request = ImportRequest(METER_DATA, paths, layout or MeterLayout(), force, progress)
        return self._write(
            lambda now: plan_readings(self._journal, now, contract, request, at),
            dry_run,
        )

    @logged("import_temperature")
    def import_temperature(
        self,
        facility: str,
        *paths: Path,
        layout: MeterLayout | None = None,
        at: When | None = None,
        force: bool = False,
        dry_run: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Record a facility's site temperatures. The keywords are those of `import_meter`."""
        from ncess.commands.imports import plan_readings
        from ncess.commands.readings import ImportRequest
        from ncess.intake.meter.layout import MeterLayout

        request = ImportRequest(TEMPERATURES, paths, layout or MeterLayout(), force, progress)
        return self._write(
            lambda now: plan_readings(self._journal, now, facility, request, at),
            dry_run,
        )

    @logged("import_inbox")
    @keeping_sources
    def import_inbox(
        self,
        folder: Path,
        *,
        min_age: float = 60,
        dry_run: bool = False,
        output: Path | None = None,
        deliver: Callable[[Report], object] | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Record each file in a folder on its own, move it to done/ or refused/, and give the news.

        The report has a row for each file, and a table "News" of what has come to need attention,
        or ceased to, since the previous run. A refused file raises nothing: the summary counts it.
        A fault of the store raises `Refusal`. A file changed in the last `min_age` seconds waits.

        The report is saved as `output`, or else is given to `deliver`, which may save it there or
        send it. If that fails, the next run reports the same things again. `**view` shapes only the
        news, and leaves it for the next run to tell as well.
        """
        from ncess.commands.inbox.run import InboxRequest, run_inbox

        request = InboxRequest.checked(folder, min_age, dry_run, output, deliver)
        with self._lock:
            with self._journal.session():
                options = self._view_options(None, **view)
            return run_inbox(self._journal, self._now, request, options)

    @logged("approve")
    @tracking_sources
    def approve(
        self,
        contract: str | None = None,
        *,
        through: int | str | None = None,
        heads: Mapping[str, str] | None = None,
        as_at: When | None = None,
        dry_run: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """List the records that aren't yet approved, and approve them as the user who is logged in.

        It covers one contract or all, and stores every approval or none. `through` is the last
        version of `contract` to approve. `as_at` is up to when costs are counted.

        The report's table "Approvals" has the `contract`, `through` and `head` of each approval. To
        approve exactly what a dry run listed, give those as `heads`, from contract to head.
        """
        from ncess.commands.approve import ApprovalRequest, approve
        from ncess.queries.workers import Workers

        request = ApprovalRequest(contract, through, heads, as_at, dry_run)
        return approve(self._journal, self._now, request, Workers(jobs, scheduler))

    @in_a_session
    def _write(self, plan: Callable[[datetime], Plan], dry_run: bool) -> Receipt:
        """Make a plan of what to record at the present time and, unless on a dry run, store it."""
        from ncess.commands.append import carry_out

        return carry_out(self._journal, self._now, lambda: plan(self._now()), dry_run)
