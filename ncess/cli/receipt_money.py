"""What a printed receipt says of a contract's payments."""

from collections.abc import Iterator

from ncess.reports.call_costs import call_sentences
from ncess.results import Cost, Receipt, Unstarted
from ncess_domain.exact import counted, dollars
from projections.contract.analyses.call_costs import ChangedCall


def money_lines(receipt: Receipt, contract: str) -> Iterator[str]:
    """Say what the events' calls may cost, and how the contract's payments move."""
    calls = [
        ChangedCall(call["activation"], call["before"], call["after"], call["price_missing"])
        for call in receipt.call_costs
        if call["contract"] == contract
    ]
    yield from call_sentences(calls)
    unstarted = next((row for row in receipt.unstarted if row["contract"] == contract), None)
    for cost in (row for row in receipt.costs if row["contract"] == contract):
        if cost["total_change"]:
            yield from _change(cost, unstarted, receipt.dry_run)
        elif receipt.dry_run and not calls:
            yield f"Payments wouldn't change{_doubt(cost)}."


def _change(cost: Cost, unstarted: Unstarted | None, dry_run: bool) -> Iterator[str]:
    verb = "rise" if cost["total_change"] > 0 else "fall"
    if dry_run:
        verb = f"would {verb}"
    movement = f"{verb} by {dollars(abs(cost['total_change']))}"
    if unstarted is None:
        yield f"Payments {movement}, before GST{_doubt(cost)}."
        return
    unmet = ", ".join(unstarted["unmet_conditions"])
    if unstarted["ended"]:
        yield f"Payments that were to begin once service starts {movement}, before GST."
        yield f"Nothing was payable, and the contract ends with {unmet} unmet."
    else:
        yield f"Payments {movement} once service starts, before GST{_doubt(cost)}."
        yield (
            f"Nothing is payable while the contract waits on {unmet}. "
            "The amount supposes that service starts as soon as it can."
        )


def _doubt(cost: Cost) -> str:
    if cost["unmeasured"]:
        return f" (provisional: {counted(cost['unmeasured'], 'activation')} not yet measured)"
    if cost["caveats"]:
        return f" (not final, because of {' and '.join(each.words for each in cost['caveats'])})"
    return ""
