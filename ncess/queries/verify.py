"""Rehash every event, and every block of readings and attachment that one names."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from ncess.queries.workers import Workers
from ncess.results import Report
from ncess.store import damage
from ncess.store.journal import Journal
from ncess.store.withheld import Withheld, withheld_notice
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal
from ncess_domain.history.records import History, Record
from ncess_domain.history.withheld import digests_named, withheld_digests

_COLUMNS = ("contract", "version", "head")
_OR_MISTAKEN = "Check that the head is this store's, then restore a backup that has it."


class _Examined(NamedTuple):
    contract: str
    faults: Sequence[Fault] = ()
    version: int = 0
    head: str = ""
    blocks: int = 0
    kept_version: int | None = None  # the one whose hash is the head that was expected
    withheld: Sequence[str] = ()


def verify(
    journal: Journal, contract: str | None, expect_head: str | None, workers: Workers
) -> Report:
    kept = None if expect_head is None else _read_head(expect_head)
    sizes = journal.sizes()
    if contract is not None:
        if contract not in sizes:
            raise NotFound(journal.unknown(contract), *([_never_kept(kept)] if kept else []))
        sizes = {contract: sizes[contract]}
    verdicts = workers.map(partial(_examine, kept=kept), journal, sizes)
    faults = [fault for each in verdicts for fault in each.faults]
    match = next((each for each in verdicts if each.kept_version), None)
    damaged = [each.contract for each in verdicts if each.faults]
    if kept and not match and not any(_claims(journal, name, kept) for name in damaged):
        faults.append(_cut(verdicts[0], kept) if contract and not faults else _never_kept(kept))
    if contract is None:
        faults += _faults_of_the_whole(journal)
    if faults:
        raise Damaged(*dict.fromkeys(faults))
    summary: dict[str, Any] = {"intact": True, "blocks": sum(each.blocks for each in verdicts)}
    if match and match.kept_version:
        summary["expected_head_contract"] = match.contract
        summary["expected_head_version"] = match.kept_version
        summary["events_since"] = match.version - match.kept_version
    heads = [(each.contract, each.version, each.head) for each in verdicts]
    own = {} if contract is None else dict(zip(_COLUMNS, heads[0], strict=True))
    withheld = [notice for verdict in verdicts for notice in verdict.withheld]
    return heads_report("verify", heads, summary, warnings=withheld, **own)


def heads_report(
    name: str, heads: Iterable[tuple[str, int, str]], summary: Mapping[str, Any], **heading: Any
) -> Report:
    rows: list[dict[str, Any]] = [dict(zip(_COLUMNS, head, strict=True)) for head in heads]
    counts = {"contracts": len(rows), "events": sum(row["version"] for row in rows)}
    return Report(name=name, summary={**counts, **summary}, columns=_COLUMNS, rows=rows, **heading)


def _examine(journal: Journal, contract: str, size: int, kept: str | None) -> _Examined:
    try:
        history = journal.load_first(contract, size)
        blocks, withheld = _rehash_blocks(journal, history)
    except Damaged as refusal:
        return _Examined(contract, refusal.faults)
    kept_version = next((each.version for each in history.records if each.hash == kept), None)
    head = history.records[-1].hash
    return _Examined(contract, (), history.version, head, blocks, kept_version, withheld)


def _claims(journal: Journal, contract: str, kept: str) -> bool:
    """Whether the head is, or may be, in a damaged history: then no tail need have been cut."""
    try:
        return kept in journal.hashes(contract)
    except Damaged:
        return True


def _rehash_blocks(journal: Journal, history: History) -> tuple[int, list[str]]:
    """Return how many blocks were rehashed, and a sentence for each thing that was withheld."""
    rehashed, withheld = set[str](), list[str]()
    may_be_withheld = cache(partial(withheld_digests, history))
    for record in history.records:
        attached = {each.digest: each for each in record.event.attached}
        for digest in digests_named(record.event):
            if digest in rehashed:
                continue
            try:
                if digest in attached:
                    journal.attachment(attached[digest])
                else:
                    journal.block(digest)
                rehashed.add(digest)
            except Withheld:
                if digest not in may_be_withheld():
                    why = "It is marked as withheld, but an event that stands needs it"
                    raise _lost(record, digest, why) from None
                withheld.append(withheld_notice(record, digest))
            except Damaged as refusal:
                raise _lost(record, digest, refusal.faults[0].problem.removesuffix(".")) from None
    return len(rehashed), list(dict.fromkeys(withheld))


def _lost(record: Record, digest: str, why: str) -> Damaged:
    is_attached = any(attachment.digest == digest for attachment in record.event.attached)
    lost = "an attachment" if is_attached else "its readings"
    return Damaged(damage.damaged(record.contract, f"v{record.version} has lost {lost}. {why}"))


def _faults_of_the_whole(journal: Journal) -> Iterator[Fault]:
    """What no contract's chain would show."""
    database = journal.database
    try:
        with database.explained():
            nameless = sum(n for name, n in database.sizes().items() if not isinstance(name, str))
            found = database.structural_faults()
    except Damaged as refusal:
        yield from refusal.faults
        return
    if nameless:
        found.append(f"the contract's name was edited out of {nameless:,} of its events")
    for each in found:
        yield Fault(f"The store is damaged: {each}.", damage.RESTORE, database.label)


def _read_head(given: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", head := given.strip().lower()):
        remedy = "Give all of it, as a receipt, `ncess verify` or --format json prints it."
        raise Refusal(Fault("A head is 64 hexadecimal digits.", remedy, field="--expect-head"))
    return head


def _cut(found: _Examined, kept: str) -> Fault:
    problem = (
        f"The history of {found.contract} ends at v{found.version} without reaching the head "
        f"{kept}: its tail was cut, or it was rewritten."
    )
    return Fault(problem, _OR_MISTAKEN)


def _never_kept(kept: str) -> Fault:
    problem = (
        f"The head {kept} isn't there: its contract was removed, had its tail cut, or was "
        "rewritten."
    )
    return Fault(problem, _OR_MISTAKEN)
