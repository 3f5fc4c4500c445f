"""Builds the page "Approve", which lists the records that are waiting for a second person.

Its input is the dry run of `approve`, which has a row for each waiting record. A contract's head is
the hash of its last record when it was listed. The form sends each head back, so that an approval
never covers a record that came later. A flag is a reason to look closely at a record.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter

from ncess.pages.forms.refusals import with_faults
from ncess.render.blocks import Linked, Listing, Page, PageBlock, Place, Question, Remark
from ncess.render.content import Row
from ncess.render.forms import EntryForm, FieldGroup, FormField
from ncess_domain.exact import counted
from ncess_domain.faults import Fault

HEADS_INPUT = "heads"  # each of its boxes sends a head, a space, and the contract's name
Flags = Mapping[tuple[str, int], Sequence[str]]  # sentences, by contract and version

_TITLE = "Approve"
_ABOUT = "A record counts as approved once someone other than its recorder has approved it."
_COSTS = (
    "A cost is what that one record did to payments, without GST, given the records before it. "
    "Nothing is earned until the conditions are met, nor for a call until its readings are loaded. "
    "So earlier records show $0.00, and the whole amount shows against the record that completes "
    "them. The figure shown on recording can differ, because it supposed that service would start "
    "and that calls would be delivered. Forfeited Security isn't counted here."
)


def approval_page(
    question: Question,
    place: Place,
    rows: Sequence[Row],
    heads: Mapping[str, str],
    flags: Flags,
    ticked: Collection[str] | None,
    faults: Sequence[Fault],
) -> Page:
    """Build the list and its form. `ticked` has the contracts to approve, or None for all."""
    blocks: list[PageBlock] = [question, *waiting_tables(rows, flags)]
    captions = {}
    for contract, its_rows in groupby(rows, itemgetter("contract")):
        if count := sum(row["outcome"] == "approved" for row in its_rows):
            captions[f"{heads[contract]} {contract}"] = f"{contract}: {counted(count, 'record')}"
    if captions:
        items = [box for box in captions if ticked is None or box.partition(" ")[2] in ticked]
        boxes = FormField(
            HEADS_INPUT, "Approve these", "checkboxes", items=items, choices=captions, required=True
        )
        note = "It covers only what is listed here. Nothing is recorded until you confirm."
        form = EntryForm(place, [FieldGroup([boxes])], "Check the approval", note=note)
        blocks.append(with_faults(form, faults))
    else:
        blocks += [Remark(fault.problem, "warn") for fault in faults]
    if not rows:
        blocks.append(Remark("No record is waiting for approval.", "good"))
    return Page(_TITLE, blocks, _ABOUT)


def contracts_waiting_page(question: Question, counts: Mapping[str, int]) -> Page:
    """Build the page for when too much is waiting to list at once. It links to each contract's."""
    rows = [
        {
            "approve": Linked(contract, Place("approve").with_options(contract=contract)),
            "records_waiting": count,
        }
        for contract, count in counts.items()
    ]
    note = "There are too many records to check on one page, so take one contract at a time."
    return Page(_TITLE, [question, Listing("Waiting for approval", rows, note)], _ABOUT)


def waiting_tables(rows: Sequence[Row], flags: Flags) -> Iterator[PageBlock]:
    """Yield each contract's records that the user can approve, and then any of the user's own."""
    for contract, grouped in groupby(rows, itemgetter("contract")):
        its_rows = list(grouped)
        of_others = [_shown(row, flags) for row in its_rows if row["outcome"] == "approved"]
        if of_others:
            yield Listing(f"{contract}: recorded by others", of_others, _COSTS)
        if own_count := len(its_rows) - len(of_others):
            text = (
                f"You can't approve {counted(own_count, 'record')} under {contract}, because you "
                f"recorded {'it' if own_count == 1 else 'them'} yourself. Ask a colleague to."
            )
            yield Remark(text, "warn")


def _shown(row: Row, flags: Flags) -> Row:
    """Return a waiting record as its table shows it."""
    contract, name = row["contract"], row["name"]
    recorder = row["recorded_by"] or "Not known"
    return {
        "record": Linked(name, Place("events", name, contract=contract)),
        "what": row["what"],
        "recorded_by": f"{recorder}, for {row['on_behalf_of']}"
        if row["on_behalf_of"]
        else recorder,
        "recorded_at": row["recorded_at"],
        "cost_so_far": row["total_change"],
        "cost_by_the_end": row["change_by_the_end"],
        "flags": " ".join(flags.get((contract, row["version"]), ())),
    }
