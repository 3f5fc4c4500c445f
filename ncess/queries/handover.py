"""What a backup of chosen contracts withholds, and what it can't."""

from collections.abc import Collection, Iterator

from ncess.queries.departed_readings import (
    departed_readings,
    described,
    remedy_for,
    rivals_readings,
)
from ncess.store.backup import chosen_sizes
from ncess.store.journal import Journal
from ncess.store.withheld import withheld_notice
from ncess_domain.events.base import Import
from ncess_domain.exact import counted
from ncess_domain.faults import Refusal
from ncess_domain.history.records import Amendments, History
from ncess_domain.history.withheld import digests_named, withheld_digests
from ncess_domain.meter import Blocks
from ncess_domain.openings import aggregate

_EVENTS_NAMED = 10


def check_handover(journal: Journal, contracts: Collection[str]) -> list[str]:
    """Refuse to back these up with a rival's readings, or else return the backup's warnings."""
    sizes = chosen_sizes(journal, contracts)
    histories = [journal.load_first(name, size) for name, size in sizes.items()]
    warnings = _withheld_notices(histories)
    for history in histories:
        warnings += _retracted_text(history)
        state = aggregate(history.view())
        if departed := list(departed_readings(state, Blocks(journal.block))):
            if faults := list(rivals_readings(journal, history.id, state, departed, contracts)):
                raise Refusal(*faults)
            warnings.append(
                f"{described(history.id, departed)}. No other provider's contract in the store had "
                f"it then, so they are in the backup. To take them out: {remedy_for(departed)}"
            )
    return warnings


def _withheld_notices(histories: Collection[History]) -> list[str]:
    withheld = withheld_digests(*histories)
    notices = [
        withheld_notice(record, digest)
        for history in histories
        for record in history.records
        for digest in digests_named(record.event)
        if digest in withheld
    ]
    return list(dict.fromkeys(notices))


def _retracted_text(history: History) -> Iterator[str]:
    amendments = Amendments(history.records)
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
