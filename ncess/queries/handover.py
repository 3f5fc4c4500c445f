"""Checks a backup of chosen contracts, which is meant to be handed to the other party.

`Store.backup` calls `check_handover` first, so that no provider (the company that supplies a
contract's service) is sent a rival's data. An event may have been retracted (cancelled) because it
belonged to another contract. So such a backup "withholds" the readings and files of retracted or
corrected events: it has only their SHA-256 digests. A history is one contract's recorded events,
and the `Journal` is the store of all histories.

Two things can't be left out, because the backup's hashes couldn't then be verified. One is the text
of a retracted event. The other is "departed" readings. For example, if a metered site left the
contract in March and an import included its April readings, those readings are departed.
"""

from collections.abc import Collection, Iterator

from ncess.queries.departed_readings import (
    departed_readings,
    describe_departed,
    faults_for_rivals_readings,
    remedy_for,
)
from ncess.store.backup import count_events_to_copy
from ncess.store.journal import Journal
from ncess.store.withheld import describe_withheld
from ncess_domain.events.base import Import
from ncess_domain.exact import counted
from ncess_domain.faults import Refusal
from ncess_domain.history.records import History, LatestVersions
from ncess_domain.history.withheld import digests_named, withheld_digests
from ncess_domain.meter import Blocks
from ncess_domain.openings import build_aggregate

_EVENTS_NAMED = 10  # the most retracted events that a warning names, to keep it short


def check_handover(journal: Journal, contracts: Collection[str]) -> list[str]:
    """Return the warnings for a backup of these contracts. Refuse if it has a rival's readings."""
    event_counts = count_events_to_copy(journal, contracts)
    # Check exactly the events that were counted, even if more are appended meanwhile.
    histories = [journal.load_first(name, count) for name, count in event_counts.items()]
    warnings = _withheld_notices(histories)
    for history in histories:
        warnings += _warn_of_retracted_text(history)
        warnings += _check_departed_readings(journal, history, contracts)
    return warnings


def _check_departed_readings(
    journal: Journal, history: History, backed_up: Collection[str]
) -> Iterator[str]:
    """Yield a warning if a history has departed readings.

    Refuse instead if the site was in another provider's contract at the time of those readings,
    unless that contract is among those being `backed_up`, whose data is included anyway.
    """
    contract = build_aggregate(history.view())  # the contract's state, built from its events
    stored_readings = Blocks(journal.block)  # loads blocks of readings by digest, on demand
    departed = list(departed_readings(contract, stored_readings))
    if not departed:
        return
    faults = list(faults_for_rivals_readings(journal, history.id, contract, departed, backed_up))
    if faults:
        raise Refusal(*faults)
    yield (
        f"{describe_departed(history.id, departed)}. No other provider's contract in the store "
        f"had it then, so they are in the backup. To take them out: {remedy_for(departed)}"
    )


def _withheld_notices(histories: Collection[History]) -> list[str]:
    """Return a sentence, once, for each file or import that the backup will withhold."""
    withheld = withheld_digests(*histories)
    notices = []
    for history in histories:
        for record in history.records:
            for digest in digests_named(record.event):
                if digest in withheld:
                    notices.append(describe_withheld(record, digest))
    return list(dict.fromkeys(notices))


def _warn_of_retracted_text(history: History) -> Iterator[str]:
    """Yield a warning if the history has retracted events, other than imports of readings.

    A retracted import gives nothing away, because its readings are withheld.
    """
    # Correcting an event gives it a new version. `latest` has each event's last version by name,
    # and `retracted` has the names of the cancelled events.
    versions = LatestVersions(history.records)
    names = [
        name for name in versions.retracted if not isinstance(versions.latest[name].event, Import)
    ]
    if names:
        yield (
            f"The backup has the text of {counted(len(names), 'retracted event')} of {history.id} "
            f"(latest: {', '.join(names[-_EVENTS_NAMED:])}), since it couldn't be verified without "
            "that. If any was about another contract, don't hand this backup over: send reports "
            "and letters instead."
        )
