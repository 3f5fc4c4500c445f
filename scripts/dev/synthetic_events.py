"""This module makes up a two-year contract's events, for benchmarks. A seed makes it repeatable.

Under the contract, a provider keeps 5 MW available each evening, and the market operator activates
it from time to time. Each event is a dictionary in the shape that `Store.append` takes. A provider
whose equipment is `registered` in the market has a different standard contract (its "form"), and is
activated by dispatch instructions instead of notices. An event's `at` is when it happened, and its
`ref` is a name by which later events can refer to it.
"""

import itertools
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from random import Random

FIRST_DAY = date(2025, 10, 1)
DAYS = 730
MONTHS = 24
AFTER_THE_END = "2027-12-31"  # a report as at this day covers the whole contract

Event = dict[str, object]


def terms(points: Sequence[str], registered: bool = False) -> Event:
    """Return the event that opens the contract, with these metered sites as its points."""
    form: Event
    if registered:
        form = {"form": "reliability-spec", "equipment": "registered"}
    else:
        # The price is in dollars per MWh, and the security is the provider's guarantee, in dollars.
        form = {"form": "reliability-contract", "activation_price": 800, "security": 292000}
    return {
        "type": "ContractExecuted",
        "at": "2025-06-02",
        **form,
        "provider": "Example Flex Pty Ltd",
        "earliest_start": str(FIRST_DAY),
        "end_date": str(FIRST_DAY + timedelta(DAYS)),
        "final_cp_date": "2026-10-01",  # the final limit for meeting any condition
        "msq_mw": 5,  # the Maximum Service Quantity: the MW to be kept available
        "availability_price": 146000,  # dollars per MW per year
        "service_window": "17:30-21:30",
        "connection_points": list(points),
        "conditions": {"CP1": "2025-08-01"},  # a prerequisite for service, and its own due date
    }


def history(
    count: int, points: Sequence[str], activations: int, seed: int = 0, registered: bool = False
) -> list[Event]:
    """Return a contract's terms, activations and invoices, padded with incidents to `count`.

    Only the incidents are limited, so a small `count` can give more than `count` events.
    """
    random = Random(seed)
    condition_met: Event = {
        "type": "ConditionPrecedentSatisfied",
        "at": "2025-07-30",
        "condition": "CP1",
    }
    events = [
        terms(points, registered),
        condition_met,
        *_activations(activations, registered),
        *_invoices(),
    ]
    incidents_needed = max(0, count - len(events))
    return [*events, *itertools.islice(_incidents(random), incidents_needed)]


def _activations(count: int, registered: bool) -> Iterator[Event]:
    """Yield `count` evening activations, spread evenly over the two years."""
    for number in range(count):
        day = FIRST_DAY + timedelta(number * DAYS // count)
        yield {
            "type": "DispatchInstructionIssued" if registered else "ActivationNoticeIssued",
            "ref": f"AN-{number}",
            "at": f"{day} 14:00",
            "from": f"{day} 17:30",
            "until": f"{day} 21:30",
            "mw": 5,
        }


def _invoices() -> Iterator[Event]:
    """Yield an invoice for each month, and its payment on the same day."""
    for number in range(MONTHS):
        # Steps of 31 days drift by about a week a year, so they skip no month in the two years.
        month = (FIRST_DAY + timedelta(31 * number)).replace(day=1)
        ref = f"INV-{number}"
        # 65 days after the 1st is always in the month after next: October is billed on 5 December.
        at = str((month + timedelta(days=65)).replace(day=5))
        yield {
            "type": "InvoiceIssued",
            "ref": ref,
            "at": at,
            "month": f"{month:%Y-%m}",
            "amount": 50000,
        }
        yield {"type": "PaymentMade", "at": at, "invoice": ref, "amount": 50000}


def _incidents(random: Random) -> Iterator[Event]:
    """Yield random outages, losses of communication, determinations and notes, without end."""
    for number in itertools.count():
        day = FIRST_DAY + timedelta(random.randrange(DAYS))
        # Each starts between noon and 22:00, so some overlap the evening service window.
        start = datetime.combine(day, time(12)) + timedelta(minutes=random.randrange(600))
        end = start + timedelta(minutes=random.randrange(20, 200))
        identity: Event = {"ref": f"E-{number}", "at": str(start)}
        period = {**identity, "from": str(start), "until": str(end)}
        outage = {"type": "UnavailabilityNotified", **period, "cause": "Controller fault"}
        match random.randrange(10):  # each number is a 10% share of the incidents
            case 0:  # an outage whose end is then corrected
                yield outage
                later = str(end + timedelta(hours=1))
                yield {**outage, "corrects": f"E-{number}", "reason": "Wrong end", "until": later}
            case 1 | 2:  # an outage with no known end, which a later event closes
                yield {**outage, "until": None}
                yield {"type": "AvailabilityRestored", "ref": f"R-{number}", "at": str(end)}
            case 3 | 4 | 5:
                yield outage
            case 6 | 7:
                yield {"type": "CommunicationLost", **period}
            case 8:  # the market operator rules that the service was unavailable
                yield {"type": "UnavailabilityDetermined", **period, "reason": "Site offline"}
            case _:
                yield {"type": "NoteAdded", **identity, "description": "Spoke to the site"}
