"""Answers `verify`: rehashes every event, and each block of readings and attachment that it names.

Each record's hash covers the record before it, so a contract's history is a chain, and the hash
of its last record is its "head". A chain shows that no record was edited. It can't show that the
last records (the "tail") were cut off, or that the whole chain was made anew. Only a head that
was kept elsewhere shows that, so the user may give one as the expected head.

A backup made for the other party to a contract leaves out ("withholds") the attachments and
readings of retracted events. A store restored from it lacks them too, and that isn't damage.

The `Journal` reads the store's records. A record's version is its number in its history, from 1. A
block is one day of imported meter readings, and blocks and attachments are named by their digests.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from ncess.queries.workers import Workers
from ncess.results import Report
from ncess.store import damage
from ncess.store.journal import Journal
from ncess.store.withheld import Withheld, describe_withheld
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal
from ncess_domain.history.records import History, Record
from ncess_domain.history.withheld import digests_named, withheld_digests

_SHA_256 = re.compile("[0-9a-f]{64}")  # 64 hexadecimal digits
_COLUMNS = ("contract", "version", "head")
_MISSING_HEAD_REMEDY = "Check that the head is this store's, then restore a backup that has it."


class _Verdict(NamedTuple):
    """Holds what rehashing one contract showed. If it has faults, the later fields are unset."""

    contract: str
    faults: Sequence[Fault] = ()
    version: int = 0  # its number of records
    head: str = ""
    blocks: int = 0  # how many blocks and attachments were rehashed
    expected_head_version: int | None = None  # the record that has the expected head, if any
    withheld_notices: Sequence[str] = ()


def verify(
    journal: Journal, contract: str | None, expect_head: str | None, workers: Workers
) -> Report:
    """Rehash one contract or, given None, the whole store, and report each head.

    Raise `Damaged`, with every fault, if anything is wrong or no record has `expect_head`.
    """
    expected_head = None if expect_head is None else _read_head(expect_head)
    sizes = _sizes_to_verify(journal, contract, expected_head)
    # This calls the function with (journal, contract, size) for each contract, perhaps in parallel.
    verdicts = workers.map(partial(_verify_contract, expected_head=expected_head), journal, sizes)

    faults = [fault for verdict in verdicts for fault in verdict.faults]
    if expected_head and _is_head_missing(journal, verdicts, expected_head):
        if contract and not faults:  # one intact history was checked, so the fault can name it
            faults.append(_tail_cut_fault(verdicts[0], expected_head))
        else:
            faults.append(_head_missing_fault(expected_head))
    if contract is None:
        faults += _database_faults(journal)
    if faults:
        raise Damaged(*dict.fromkeys(faults))  # without duplicates, in order
    return _intact_report(verdicts, is_of_one_contract=contract is not None)


def heads_report(
    name: str, heads: Iterable[tuple[str, int, str]], summary: Mapping[str, Any], **heading: Any
) -> Report:
    """Return a report with a row for each (contract, version, head). `backup` gives one too.

    `heading` has any other fields of the report, such as its warnings.
    """
    rows: list[dict[str, Any]] = [dict(zip(_COLUMNS, head, strict=True)) for head in heads]
    counts = {"contracts": len(rows), "events": sum(row["version"] for row in rows)}
    return Report(name=name, summary={**counts, **summary}, columns=_COLUMNS, rows=rows, **heading)


def _read_head(text: str) -> str:
    """Return the hash that a user gave, in lower case, or refuse it."""
    head = text.strip().lower()
    if not _SHA_256.fullmatch(head):
        remedy = "Give all of it, as a receipt, `ncess verify` or --format json prints it."
        raise Refusal(Fault("A head is 64 hexadecimal digits.", remedy, field="--expect-head"))
    return head


def _sizes_to_verify(
    journal: Journal, contract: str | None, expected_head: str | None
) -> Mapping[str, int]:
    """Return how many records each wanted contract has. Refuse a name that isn't stored."""
    sizes = journal.sizes()
    if contract is None:
        return sizes
    if contract not in sizes:
        faults = [journal.unknown(contract)]
        if expected_head:  # the name may be right, and the whole contract may have been deleted
            faults.append(_head_missing_fault(expected_head))
        raise NotFound(*faults)
    return {contract: sizes[contract]}


def _verify_contract(
    journal: Journal, contract: str, size: int, expected_head: str | None
) -> _Verdict:
    """Rehash a contract's first `size` records, and the blocks and attachments that they name.

    Records appended since `size` was counted are ignored. Damage is returned in the verdict rather
    than raised, so that the other contracts are still checked.
    """
    try:
        history = journal.load_first(contract, size)  # which checks the chain as it loads
        block_count, withheld_notices = _rehash_blocks(journal, history)
    except Damaged as refusal:
        return _Verdict(contract, refusal.faults)
    matches = (record.version for record in history.records if record.hash == expected_head)
    return _Verdict(
        contract,
        version=history.version,
        head=history.records[-1].hash,
        blocks=block_count,
        expected_head_version=next(matches, None),
        withheld_notices=withheld_notices,
    )


def _rehash_blocks(journal: Journal, history: History) -> tuple[int, list[str]]:
    """Return how many blocks were rehashed, and a sentence for each thing that was withheld.

    Attachments count as blocks. Raise `Damaged` at the first one that is corrupt, or is withheld
    although an event that is still in force ("stands") refers to it.
    """
    rehashed: set[str] = set()
    notices = []
    # Returns the digests that a backup may rightly leave out. It is cached, and is called only if
    # something turns out to be withheld.
    withholdable_digests = cache(partial(withheld_digests, history))
    for record in history.records:
        attachments = {attachment.digest: attachment for attachment in record.event.attached}
        for digest in digests_named(record.event):
            if digest in rehashed:
                continue
            try:
                # The journal checks the hash of whatever it reads.
                if digest in attachments:
                    journal.attachment(attachments[digest])
                else:
                    journal.block(digest)
                rehashed.add(digest)
            except Withheld:
                if digest not in withholdable_digests():
                    why = "It is marked as withheld, but an event that stands needs it"
                    raise _lost_data(record, digest, why) from None
                notices.append(describe_withheld(record, digest))
            except Damaged as refusal:
                why = refusal.faults[0].problem.removesuffix(".")
                raise _lost_data(record, digest, why) from None
    return len(rehashed), list(dict.fromkeys(notices))


def _lost_data(record: Record, digest: str, why: str) -> Damaged:
    """Return the refusal for a record whose attachment or readings can't be read."""
    is_attached = any(attachment.digest == digest for attachment in record.event.attached)
    lost = "an attachment" if is_attached else "its readings"
    return Damaged(damage.damaged(record.contract, f"v{record.version} has lost {lost}. {why}"))


def _is_head_missing(journal: Journal, verdicts: Sequence[_Verdict], expected_head: str) -> bool:
    """Say whether the expected head is certainly absent from the histories that were checked.

    A damaged history's verdict doesn't say whether it has the expected head. So search the hashes
    stored in its records, without checking that they are right.
    """
    if any(verdict.expected_head_version for verdict in verdicts):
        return False
    damaged_contracts = [verdict.contract for verdict in verdicts if verdict.faults]
    try:
        return all(expected_head not in journal.hashes(name) for name in damaged_contracts)
    except Damaged:  # the head may be among the hashes that can't be read
        return False


def _database_faults(journal: Journal) -> Iterator[Fault]:
    """Yield the faults of the database itself, which no contract's chain would show."""
    database = journal.database
    try:
        with database.explained():  # turns the database's report of corruption into `Damaged`
            sizes = database.sizes()
            problems = database.structural_faults()  # a phrase for each problem
    except Damaged as refusal:
        yield from refusal.faults
        return
    # `sizes` counts events by contract name. A name that isn't text means tampering or damage.
    nameless_events = sum(size for name, size in sizes.items() if not isinstance(name, str))
    if nameless_events:
        problems.append(f"the contract's name was edited out of {nameless_events:,} of its events")
    remedy, store_name = damage.RESTORE, database.label
    for problem in problems:
        yield Fault(f"The store is damaged: {problem}.", remedy, store_name)


def _intact_report(verdicts: Sequence[_Verdict], *, is_of_one_contract: bool) -> Report:
    """Report each head of an undamaged store, and where the expected head was found."""
    summary: dict[str, Any] = {
        "intact": True,
        "blocks": sum(verdict.blocks for verdict in verdicts),
    }
    for verdict in verdicts:
        if verdict.expected_head_version:
            summary["expected_head_contract"] = verdict.contract
            summary["expected_head_version"] = verdict.expected_head_version
            summary["events_since"] = verdict.version - verdict.expected_head_version
            break  # a hash belongs to only one record
    heads = [(verdict.contract, verdict.version, verdict.head) for verdict in verdicts]
    # A report on one contract also gives its name, version and head in the report's heading.
    heading = dict(zip(_COLUMNS, heads[0], strict=True)) if is_of_one_contract else {}
    warnings = [notice for verdict in verdicts for notice in verdict.withheld_notices]
    return heads_report("verify", heads, summary, warnings=warnings, **heading)


def _tail_cut_fault(verdict: _Verdict, expected_head: str) -> Fault:
    """Return the fault for a named contract whose chain is sound, but lacks the expected head."""
    problem = (
        f"The history of {verdict.contract} ends at v{verdict.version} without reaching the head "
        f"{expected_head}: its tail was cut, or it was rewritten."
    )
    return Fault(problem, _MISSING_HEAD_REMEDY)


def _head_missing_fault(expected_head: str) -> Fault:
    """Return the fault for an expected head that is missing, without naming a contract."""
    problem = (
        f"The head {expected_head} isn't there: its contract was removed, had its tail cut, or "
        "was rewritten."
    )
    return Fault(problem, _MISSING_HEAD_REMEDY)
