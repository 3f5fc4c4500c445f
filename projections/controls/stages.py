"""Replays a contract as its record stood after any one record, always at the present as-at.

A record is one stored version of an event, and records are numbered from 1 by their "version". A
*stage* is the contract as the records up to one version give it. A replay holds all that is worked
out from a contract, and the as-at is the time that it describes.

An append stores its records together, and ncess checks only the stage at its end. So a stage inside
an append may have a *violation*: an event that breaks a rule, such as a cancellation that comes
before the call that it cancels. Such an event is left out until the record that makes sense of it.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from ncess_domain.aggregate import Violation, reference_fields
from ncess_domain.contract.aggregate import Contract
from ncess_domain.faults import Fault
from ncess_domain.history.records import LatestVersions
from ncess_domain.history.view import VersionOfEvent, View
from projections.contract.replay import Replay


class Stages:
    """This steps forward through one contract's records, and replays the stages asked for."""

    def __init__(self, present: Replay) -> None:
        self._present = present
        self._records = present.view.records
        self._versions = LatestVersions()
        self._version_reached = 0
        self._last_replay = present.apart()
        self._tolerated_by_version: dict[int, set[tuple[int, Fault]]] = {}
        self._append_ends_by_version = {
            version: append[-1] for append in appends(self._records) for version in append
        }
        # Each of these may bring in an earlier event that was left out, with all of its effect.
        self.named_in_advance = set(_versions_named_in_advance(self._records))

    def replay_after(self, version: int) -> Replay:
        """Replay the stage after a record. The versions asked for must not fall."""
        assert version >= self._version_reached
        if version == self._version_reached:
            return self._last_replay
        self._versions = self._versions.followed_by(self._records[self._version_reached : version])
        self._version_reached = version
        view = self._versions.view(self._present.view.as_at)
        if left_out := self._names_that_make_no_sense_yet():
            view = view.narrowed(lambda entry: entry.name not in left_out, view.as_at)
        self._last_replay = self._last_replay.of_view(view, self._present.contract.assume)
        return self._last_replay

    def _names_that_make_no_sense_yet(self) -> set[str]:
        """Return the events that break a rule at this stage, but not once its append is whole."""
        append_ends = self._append_ends_by_version[self._version_reached]
        names: set[str] = set()
        if append_ends == self._version_reached:
            return names
        view = self._versions.view()
        while broken := self._new_violators(view, append_ends):
            names.update(broken)
            view = view.narrowed(lambda entry: entry.name not in names, view.as_at)
        return names

    def _new_violators(self, view: View, append_ends: int) -> set[str]:
        """Return the names of a view's events that break a rule which they don't in the end."""
        violations = _violations(view)
        # A record from an earlier release may break a rule that was added since.
        if violations and append_ends not in self._tolerated_by_version:
            rest_of_append = self._records[self._version_reached : append_ends]
            whole = self._versions.followed_by(rest_of_append).view()
            self._tolerated_by_version[append_ends] = {
                (violation.entry.version, violation.fault) for violation in _violations(whole)
            }
        return {
            violation.entry.name
            for violation in violations
            if (violation.entry.version, violation.fault)
            not in self._tolerated_by_version[append_ends]
            and violation.entry is not view.opening
        }


def appends(records: Sequence[VersionOfEvent]) -> Iterator[list[int]]:
    """Yield the versions of each append. The store gives no two appends the same time."""
    for _recorded_at, together in groupby(records, attrgetter("recorded_at")):
        yield [record.version for record in together]


def _versions_named_in_advance(records: Sequence[VersionOfEvent]) -> Iterator[int]:
    """Yield each record that an earlier record had referred to, by its ref or its version."""
    referred_to: set[str | None] = set()
    for record in records:
        event = record.event
        own_names = {f"v{record.version}", event.ref} - {None}
        if not referred_to.isdisjoint(own_names):
            yield record.version
        referred_to.update(getattr(event, field) for field, _types in reference_fields(type(event)))


def _violations(view: View) -> list[Violation]:
    """Return each event of a view that breaks a rule of the contract."""
    contract = Contract(view)
    # The other checks make sense only once every event is of a type that the form has.
    return list(contract.foreign_events()) or list(contract.violations())
