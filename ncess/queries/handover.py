"""Checks a backup of chosen contracts, which is meant to be handed to the other party.

`Store.backup` calls `check_handover` first, so that no provider is sent a rival's data. Such a
backup "withholds" the readings and attached files of retracted events: it has only their digests.
Two things can't be withheld, because the hashes cover them: the text of a retracted event, and
"departed" readings, which an import holds of a connection point that had left the contract.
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

_EVENTS_NAMED = 10  # of the retracted events in a warning, which keeps it to a few lines


def check_handover(journal: Journal, contracts: Collection[str]) -> list[str]:
    """Return the warnings for a backup of these contracts, or refuse it for a rival's readings."""
    sizes = count_events_to_copy(journal, contracts)
    histories = [journal.load_first(name, size) for name, size in sizes.items()]
    warnings = _withheld_notices(histories)
    for history in histories:
        warnings += _warn_of_retracted_text(history)
        warnings += _check_departed_readings(journal, history, contracts)
    return warnings


def _check_departed_readings(
    journal: Journal, history: History, backed_up: Collection[str]
) -> Iterator[str]:
    """Refuse departed readings that were a rival's. Yield a warning if there are any others."""
    contract = build_aggregate(history.view())
    departed = list(departed_readings(contract, Blocks(journal.block)))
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
    """Yield a warning if the history has retracted events. An import's text gives nothing away."""
    amendments = LatestVersions(history.records)
    names = [
        name
        for name in amendments.retracted
        if not isinstance(amendments.latest[name].event, Import)
    ]
    if names:
        yield (
            f"The backup has the text of {counted(len(names), 'retracted event')} of {history.id} "
            f"(latest: {', '.join(names[-_EVENTS_NAMED:])}), since it couldn't be verified without "
            "that. If any was about another contract, don't hand this backup over: send reports "
            "and letters instead."
        )
