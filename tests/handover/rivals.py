"""A store in which all that belongs to one contract is marked, and a search for the marks.

RIVAL takes over the site MOVED from OURS, and for a while both hold SHARED. Some of RIVAL's
papers and readings are filed under OURS by mistake, and are then retracted or corrected.
"""

import base64
import gzip
import json
import re
import zlib
from datetime import datetime, timedelta
from io import BytesIO
from typing import NamedTuple
from zipfile import ZipFile

import numpy as np
from support import TERMS, events

import ncess
from ncess_domain.meter import Blocks

OURS, RIVAL = "PEAK-01", "ZQXMARK-77"
OWN, SHARED, MOVED, THEIRS = "8001000001", "8001000002", "8001000003", "8009753197"
FIRST, MOVES, LAST = datetime(2025, 9, 19), datetime(2025, 10, 4), datetime(2025, 10, 8)
AS_AT = "2025-11-20"

# Each of the rival's readings is 7,654.321 kWh in a half hour, or 7,654.329 once it is revised.
RIVAL_KWH, REVISED_KWH = "7654.321", "7654.329"
MARKS = {
    "text": rb"(?i)zqxmark",
    "point": THEIRS.encode(),
    "terms": rb"\b(7\.73197|987,?654\.31|8,?642\.97|135,?791\.13|24,?680\.86)",
    "readings": rb"\b(7,?654\.32|7\.65432|15\.3086|275555(556|844)00\b)",
}
# The hash chain covers a misfiled event's own text, and so the name of a file attached to it.
MISFILED_TEXT = "zqxslip"

_OUR_EVENTS = f"""
- {{type: ActivationNoticeIssued, ref: AN-1, at: 2025-10-02 12:00, from: 2025-10-02 18:00,
   until: 2025-10-02 19:00, mw: 5}}
- {{type: ConnectionPointsChanged, ref: JOINS, at: 2025-10-02, from: 2025-10-10, add: [{SHARED}]}}
- {{type: ActivationNoticeIssued, ref: AN-2, at: 2025-10-06 12:00, from: 2025-10-06 18:00,
   until: 2025-10-06 19:00, mw: 5}}
- {{type: BreachNotified, ref: BR-1, at: 2025-10-20, description: Telemetry}}
- {{type: InvoiceIssued, ref: INV-1, at: 2025-11-05, month: 2025-10, amount: 1000}}
- {{type: DisagreementLodged, ref: DIS-1, at: 2025-11-10, invoice: INV-1, reason: Too low}}
"""
LETTERS = ("AN-1", "AN-2", "BR-1", "INV-1", "DIS-1")
_RIVAL_EVENTS = """
- {type: ActivationNoticeIssued, at: 2025-10-06 12:00, from: 2025-10-06 18:00,
   until: 2025-10-06 19:00, mw: 7.73197}
- {type: UnavailabilityNotified, at: 2025-10-09, from: 2025-10-10, until: 2025-10-11,
   cause: zqxmark cause}
- {type: BreachNotified, at: 2025-10-20, description: zqxmark breach}
- {type: SecurityProvided, at: 2025-07-01, amount: 135791.13, issuer: zqxmark bank}
- {type: InvoiceIssued, at: 2025-11-05, month: 2025-10, amount: 24680.86}
- {type: ContractNovated, at: 2025-11-06, provider: Zqxmark Holdings Pty Ltd}
"""


class Leak(NamedTuple):
    file: str
    mark: str


def attachment(folder, name, content):
    (path := folder / name).write_text(content)
    return path


def meter_file(folder, name, *runs):
    """Write a table from runs, each a point, its first and last times, and its kWh."""
    half_hour, lines = timedelta(minutes=30), ["point,interval_start,withdrawal_kwh"]
    for point, first, until, kwh in runs:
        starts = (first + number * half_hour for number in range((until - first) // half_hour))
        lines += [f"{point},{start},{kwh}" for start in starts]
    return attachment(folder, name, "\n".join(lines) + "\n")


def marked(event, number, folder):
    """Mark the fields that every event has."""
    proof = attachment(folder, f"zqxmark-{number}.txt", f"zqxmark attachment {number}")
    commentary = {name: f"zqxmark {name}" for name in ("reason", "note", "evidence", "actor")}
    return {**event, **commentary, "ref": f"ZQXMARK-{number}", "attachments": [proof]}


def remove_the_site(store):
    removal = {"type": "ConnectionPointsChanged", "at": "2025-10-03", "from": MOVES}
    store.append([{**removal, "ref": "LEAVES", "remove": [MOVED]}], contract=OURS)


def retract(store, target):
    event = {"type": "EventRetracted", "target": target, "reason": "Filed in error"}
    store.append([event], contract=OURS)


def import_meter(store, contract, path, **options):
    return store.import_meter(contract, path, layout=ncess.MeterLayout(minutes=30), **options)


def sign_both(store, folder):
    terms = {
        **TERMS,
        "provider": "Zqxmark Energy Pty Ltd",
        "service_equipment": "zqxmark chillers",
        "msq_mw": "7.73197",
        "availability_price": "987654.31",
        "activation_price": "8642.97",
        "security": "135791.13",
        "connection_points": [THEIRS, SHARED],
    }
    takeover = {"type": "ConnectionPointsChanged", "at": "2025-10-03", "from": MOVES}
    theirs = [terms, {**takeover, "add": [MOVED]}, *events(_RIVAL_EVENTS)]
    ours = [{**TERMS, "connection_points": [OWN, MOVED]}, *events(_OUR_EVENTS)]
    ours[3]["attachments"] = [attachment(folder, "own.txt", "Our own proof")]
    store.append(
        [{**marked(event, n, folder), "contract": RIVAL} for n, event in enumerate(theirs)]
        + [{**event, "contract": OURS} for event in ours]
    )


def import_for_both(store, folder, name):
    """Import one file for the whole book, and then a revision of it."""
    for first, own_kwh, rival_kwh, at in (
        (FIRST, "1000", RIVAL_KWH, None),
        (MOVES - timedelta(days=1), "1100", REVISED_KWH, "2025-10-15"),
    ):
        runs = [(OWN, first, LAST, own_kwh), (MOVED, first, MOVES, own_kwh)]
        runs += [(MOVED, MOVES, LAST, rival_kwh), (THEIRS, first, LAST, rival_kwh)]
        import_meter(store, None, meter_file(folder, f"{name}-{own_kwh}.csv", *runs), at=at)


def misfile(store, folder):
    """File the rival's papers and readings under our contract. Return the last such version."""
    note = {"type": "NoteAdded", "at": "2025-10-21", "description": MISFILED_TEXT}
    for ref in ("RETRACTED", "CORRECTED"):
        proof = attachment(folder, f"{MISFILED_TEXT}.txt", f"zqxmark {ref}")
        store.append([{**note, "ref": ref, "attachments": [proof]}], contract=OURS)
    known_then = store.log(OURS).version
    run = (OWN, LAST, LAST + timedelta(days=1), RIVAL_KWH)
    receipt = import_meter(store, OURS, meter_file(folder, f"{MISFILED_TEXT}.csv", run))
    retract(store, receipt.recorded[0]["name"])
    retract(store, "RETRACTED")
    correction = {"amends": "CORRECTED", "reason": "Wrong file", "clears": "attachments"}
    store.append([correction], contract=OURS)
    return f"v{known_then}"


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def leaks(files, marks=MARKS):
    """Find the marks in some files and their names, however they are packed."""
    return {
        Leak(name, mark)
        for name, data in files.items()
        for layer in (name.encode(), *_layers(data))
        for mark, pattern in marks.items()
        if re.search(pattern, layer)
    }


def _layers(data):
    yield data
    if data.startswith(b"PK\x03\x04"):
        with ZipFile(BytesIO(data)) as archive:
            for name in archive.namelist():
                yield name.encode()
                yield from _layers(archive.read(name))
    elif data.startswith(b"\x1f\x8b"):
        yield from _layers(gzip.decompress(data))
    elif data.startswith(b"ncess backup "):
        for entry in _entries(data):
            yield from _layers(entry)
    elif data.startswith((b"\x01D", b"\x01I")):
        yield zlib.decompress(data[2:])
        if data.startswith(b"\x01D"):  # its readings are scaled, and split into planes of bytes
            joules = np.unique(Blocks(lambda _: data).block("").values)
            yield " ".join(map(str, joules.tolist())).encode()
    else:
        for encoded in re.findall(rb";base64,([A-Za-z0-9+/=]+)", data):
            yield from _layers(base64.b64decode(encoded))


def _entries(backup):
    file = BytesIO(backup)
    file.readline()
    while (heading := json.loads(file.readline()))[0] != "end":
        yield file.read(heading[-1] + 1)[:-1]
