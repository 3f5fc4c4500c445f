"""Gathers all that needs a person under one contract or facility, the most urgent first.

A replay holds all that is worked out from one history's events, as at the time of a report. A
finder is a function that yields a replay's items of one or more kinds. A finding is something that
happened but shouldn't have.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from operator import attrgetter

from projections.attention import calls, duties, facility, grounds, money, security, service
from projections.attention.approval import unapproved_records
from projections.attention.findings import finding_items
from projections.attention.items import AttentionItem, AttentionItems
from projections.attention.kinds import AttentionKind
from projections.attention.outages import overrun_outages
from projections.contract.replay import Replay
from projections.facility.replay import FacilityReplay
from projections.flagging import Finding
from projections.replays import AnyReplay

_CONTRACT_FINDERS: Sequence[Callable[[Replay], AttentionItems]] = (
    grounds.pending_termination,
    grounds.open_grounds,
    grounds.coming_ground,
    grounds.narrow_margin,
    duties.deadline_items,
    duties.pending_items,
    security.claims_on_the_security,
    security.guarantee_expiry,
    overrun_outages,
    service.present_outage,
    service.windows_running_out,
    service.short_reserve_test,
    calls.failed_calls,
    calls.failures_without_a_call,
    calls.calls_awaiting_readings,
    money.money_in_doubt,
    money.unsettled_invoices,
    money.overdrawn_security,
    money.uninvoiced_periods,
    unapproved_records,
)
_FACILITY_FINDERS: Sequence[Callable[[FacilityReplay], AttentionItems]] = (
    duties.deadline_items,
    duties.pending_items,
    overrun_outages,
    facility.credit_changes,
    facility.missed_verifications,
    facility.further_tests,
    facility.failed_tests,
    facility.tests_awaiting_data,
    facility.missing_basis,
    facility.open_reviews,
    unapproved_records,
)


class Agenda:
    """This holds the items of attention of one contract or facility."""

    def __init__(
        self, replay: AnyReplay, shared_point_findings: Callable[[], Iterable[Finding]] = tuple
    ) -> None:
        """Take a replay, and a function that gives the findings that depend on other contracts."""
        self._replay = replay
        self._shared_point_findings = shared_point_findings

    @cached_property
    def items(self) -> Sequence[AttentionItem]:
        """Return every item, the most urgent first."""
        return [*self.apart_from_findings, *sorted(self._findings(), key=attrgetter("urgency"))]

    @cached_property
    def kinds(self) -> Sequence[AttentionKind]:
        """Return the kinds of `items`, each once. This stops at the first finding."""
        kinds = list(dict.fromkeys(item.kind for item in self.apart_from_findings))
        if any(self._findings()):
            kinds.append(AttentionKind.FINDING)
        return kinds

    @cached_property
    def apart_from_findings(self) -> Sequence[AttentionItem]:
        """Return the items other than findings, which are the least urgent and the slowest."""
        replay = self._replay
        if isinstance(replay, Replay):
            items = [item for finder in _CONTRACT_FINDERS for item in finder(replay)]
        else:
            items = [item for finder in _FACILITY_FINDERS for item in finder(replay)]
        return sorted(items, key=attrgetter("urgency"))

    def of_kind(self, kind: AttentionKind) -> list[AttentionItem]:
        """Return the items of one kind, the most urgent first."""
        items = self.items if kind is AttentionKind.FINDING else self.apart_from_findings
        return [item for item in items if item.kind is kind]

    def first_of_each_kind(self, most: int) -> list[AttentionItem]:
        """Return the most urgent item of each of the `most` most urgent kinds."""
        return [self.of_kind(kind)[0] for kind in self.kinds[:most]]

    def _findings(self) -> Iterator[AttentionItem]:
        return finding_items(self._replay, self._shared_point_findings)
