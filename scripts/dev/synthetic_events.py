"""Seeded, made-up histories, for the benchmark."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from random import Random

FIRST_DAY, DAYS = date(2025, 10, 1), 730
AFTER_THE_END = "2027-12-31"

Event = dict[str, object]


def terms(points: Sequence[str], registered: bool = False) -> Event:
    form = {"form": "reliability-contract", "activation_price": 800, "security": 292000}
    return {
        "type": "ContractExecuted",
        "at": "2025-06-02",
        **({"form": "reliability-spec", "equipment": "registered"} if registered else form),
        "provider": "Example Flex Pty Ltd",
        "earliest_start": str(FIRST_DAY),
        "end_date": str(FIRST_DAY + timedelta(DAYS)),
        "final_cp_date": "2026-10-01",
        "msq_mw": 5,
        "availability_price": 146000,
        "service_window": "17:30-21:30",
        "connection_points": [*points],
        "conditions": {"CP1": "2025-08-01"},
    }


def history(
    count: int, points: Sequence[str], activations: int, seed: int = 0, registered: bool = False
) -> list[Event]:
    """A two-year contract: activations, monthly invoices, then incidents up to `count` events."""
    random = Random(seed)
    met: Event = {"type": "ConditionPrecedentSatisfied", "at": "2025-07-30", "condition": "CP1"}
    events = [terms(points, registered), met, *_activations(activations, registered), *_invoices()]
    return [*events, *islice(_incidents(random), max(0, count - len(events)))]


def _activations(count: int, registered: bool) -> Iterator[Event]:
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
    for number in range(24):
        month = (FIRST_DAY + timedelta(31 * number)).replace(day=1)
        ref, at = f"INV-{number}", str((month + timedelta(65)).replace(day=5))
        yield {
            "type": "InvoiceIssued",
            "ref": ref,
            "at": at,
            "month": f"{month:%Y-%m}",
            "amount": 50000,
        }
        yield {"type": "PaymentMade", "at": at, "invoice": ref, "amount": 50000}


def _incidents(random: Random) -> Iterator[Event]:
    """Outages, some restored and some corrected, lost links, determinations and notes."""
    for number in range(10**9):
        day = FIRST_DAY + timedelta(random.randrange(DAYS))
        start = datetime.combine(day, time(12)) + timedelta(minutes=random.randrange(600))
        end = start + timedelta(minutes=random.randrange(20, 200))
        named: Event = {"ref": f"E-{number}", "at": str(start)}
        period = {**named, "from": str(start), "until": str(end)}
        outage = {"type": "UnavailabilityNotified", **period, "cause": "Controller fault"}
        match random.randrange(10):
            case 0:
                yield outage
                later = str(end + timedelta(hours=1))
                yield {**outage, "corrects": f"E-{number}", "reason": "Wrong end", "until": later}
            case 1 | 2:
                yield {**outage, "until": None}
                yield {"type": "AvailabilityRestored", "ref": f"R-{number}", "at": str(end)}
            case 3 | 4 | 5:
                yield outage
            case 6 | 7:
                yield {"type": "CommunicationLost", **period}
            case 8:
                yield {"type": "UnavailabilityDetermined", **period, "reason": "Site offline"}
            case _:
                yield {"type": "NoteAdded", **named, "description": "Spoke to the site"}
