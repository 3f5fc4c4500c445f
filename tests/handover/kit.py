"""Made-up contracts that between them take every path through a pack."""

import csv
import random
from datetime import datetime, timedelta

from support import TERMS, events

HOSTILE = "</title></style><script>window.ran=1</script><img src=//x.invalid/a onerror=ran=1>"
HOSTILE_REF = "\"'><img src=x onerror=ran=1>"
FORMULA = '=HYPERLINK("http://x.invalid","x")'


def meter(store, folder, contract, point, first, days, base, changes=(), minutes=30, noise=0.04):
    """A noisy Withdrawal of about `base` MW. `changes` gives MW, or "", from a time on."""
    step, dice = timedelta(minutes=minutes), random.Random(1)
    values = {
        datetime.fromisoformat(first) + n * step: f"{base * (1 + dice.uniform(-noise, noise)):.3f}"
        for n in range(days * 24 * 60 // minutes)
    }
    for start, figures in dict(changes).items():
        values |= {datetime.fromisoformat(start) + n * step: mw for n, mw in enumerate(figures)}
    path = folder / f"{contract}-{point}.csv"
    with path.open("w", newline="") as file:
        rows = ((point, *each) for each in values.items())
        csv.writer(file).writerows([("point", "interval_start", "withdrawal_mw"), *rows])
    store.import_meter(contract, path)


def notice(ref, start, hours, mw, lead=3, type="ActivationNoticeIssued", **fields):
    begins = datetime.fromisoformat(start)
    times = {
        "at": begins - timedelta(hours=lead),
        "from": begins,
        "until": begins + timedelta(hours=hours),
    }
    return {"type": type, "ref": ref, "mw": mw, **{k: str(v) for k, v in times.items()}, **fields}


def terms(*dropped, **changes):
    return {name: value for name, value in (TERMS | changes).items() if name not in dropped}


def peak(store, folder):
    """The cap, a reused adjustment, each redetermination, gaps, and a change of every input."""
    history = [
        terms(provider=HOSTILE, availability_price="131477.77", security="90000", note=FORMULA),
        notice("CAPPED", "2025-10-20 17:30", 1, ["5", "4"]),
        notice("REUSED", "2025-10-20 20:00", 1.5, "5", lead=1),
        notice(HOSTILE_REF, "2025-10-23 18:00", 1, "3.3", note=HOSTILE),
        notice("WHOLE", "2025-10-25 18:00", 1, "5"),
        notice("AFTER-WHOLE", "2025-10-25 20:00", 0.5, "1"),
        notice("STEPS", "2025-10-27 18:00", 1, "5"),
        notice("DAYS", "2025-10-29 18:00", 1, "5"),
        notice("EARLY", "2025-11-02 02:00", 1, "5"),
        notice("JOINED", "2025-11-08 18:00", 1, "5"),
        notice("ASIDE", "2025-11-08 20:00", 0.5, "1"),
        notice("NO-DATA", "2025-11-25 18:00", 1, "5"),
        *events("""
        - {type: BaselineDayExcluded, at: 2025-10-19, day: 2025-10-17}
        - {type: BaselineRedetermined, at: 2025-10-30, activation: WHOLE, baseline_mwh: [-6, -5.8]}
        - {type: BaselineRedetermined, at: 2025-10-30, activation: STEPS, preliminary_mwh: -6.1,
           adjustment_mwh: 0.05}
        - {type: BaselineRedetermined, at: 2025-10-30, activation: DAYS,
           selected_days: [2025-10-01, 2025-10-02, 2025-10-03]}
        - {type: ConnectionPointsChanged, at: 2025-11-04, from: 2025-11-05, add: [8001000002]}
        - {type: ConnectionPointsSetAside, at: 2025-11-09, activation: ASIDE, points: [8001000002]}
        - {type: PricesVaried, at: 2025-11-01, from: 2025-11-06 19:00, availability_price: 150000,
           activation_price: 777.77}
        - {type: UnavailabilityNotified, ref: =1+1, at: 2025-11-10, from: 2025-11-10 19:10,
           until: 2025-11-16, cause: "@SUM(A1)"}
        - {type: CommunicationLost, at: 2025-10-09, from: 2025-10-09 18:00, until: 2025-10-09 20:00}
        - {type: MSQReduced, at: 2025-11-18 10:00, from: 2025-11-19 19:00, mw: 4.3, clause: 13.4}
        - {type: InvoiceIssued, ref: INV, at: 2025-12-01, month: 2025-10, amount: 50000}
        - {type: TerminationNoticeIssued, at: 2025-12-04 10:00, ground: availability,
           date: 2025-12-01}
        """),
    ]
    store.append(history, contract="PEAK")
    changes = {
        "2025-10-20 13:30": [16] * 6 + [12, 12, 8, 9.5, 12, 12, 12, 11, 11, ""],
        "2025-10-23 18:00": [8.9, 8.8],
        "2025-10-25 20:00": [9],
        **{f"2025-{day} 18:00": [7.3, 7.2] for day in ("10-25", "10-27", "10-29", "11-08")},
    }
    meter(store, folder, "PEAK", "8001000001", "2025-09-20", 52, 12, changes)
    meter(store, folder, "PEAK", "8001000002", "2025-10-10", 32, 1)


def minimum(store, folder):
    """The other direction, a 5-minute ledger paid by the half hour, and a declared quantity."""
    opening = terms("service_window", "availability_price", form="minimum-demand", msq_mw="10")
    history = [
        opening | {"availability_price_per_interval": "47.11", "end_date": "2025-12-01"},
        notice("UP", "2025-10-20 11:00", 1.5, "10"),
        notice("GAMED", "2025-10-24 12:00", 1, "10"),
        *events("""
        - {type: ServiceQuantityDeclared, at: 2025-10-19, from: 2025-10-20 12:00,
           until: 2025-10-20 13:00, mw: 6}
        - {type: UnavailabilityNotified, at: 2025-10-20, from: 2025-10-20 11:10,
           until: 2025-10-20 11:20, cause: Trip}
        """),
    ]
    store.append(history, contract="MIN")
    changes = {"2025-10-20 11:00": [14.5, 13, 11], "2025-10-24 08:00": [0] * 8 + [13, 13]}
    meter(store, folder, "MIN", "8001000001", "2025-10-01", 30, 4, changes)


def battery(store, folder):
    """A fixed baseline on 5-minute SCADA, and Capacity Credits in the second year."""
    opening = terms(
        "activation_price",
        form="reliability-spec",
        equipment="registered",
        earliest_start="2026-09-20",
        end_date="2026-10-10",
        msq_mw="100",
        baseline_mw="7",
        new_equipment="true",
        connection_points=["EXAMPLE_ESR1"],
    )
    history = [
        opening,
        notice("DI", "2026-09-22 18:00", 0.25, "107", type="DispatchInstructionIssued"),
        *events("""
        - {type: CapacityCreditsAssigned, at: 2026-09-01, year: 2026, mw: 60, price: 200000}
        """),
    ]
    store.append(history, contract="BESS")
    changes = {"2026-09-22 18:00": [-107, -106.5, -108]}
    meter(store, folder, "BESS", "EXAMPLE_ESR1", "2026-09-22", 1, 0, changes, minutes=5)
    # The first interval is enough on average, but short at its end.
    path = folder / "BESS-end-values.csv"
    row = "2026-09-22 18:00,2026-09-22 18:05,106"
    path.write_text(f"interval_start,interval_end,injection_eoi_mw\n{row}\n")
    store.import_meter("BESS", path)


def reserve(store, folder, contract="IRR", minutes=5, **charge):
    """A daily ledger shown as demand, with pre-activation and termination charges."""
    (opening,) = events("""
    - {type: ContractExecuted, at: 2025-11-01, form: interim-reserve, provider: Example Mill,
       region: VIC, first_day: 2025-12-01, last_day: 2026-03-31, msq_mw: 30,
       availability_charge: 1234567.89, pre_activation_price: 51.5, activation_price: 1000,
       non_delivery_days_before: 2, non_delivery_days_after: 1, service_days: weekdays,
       connection_points: [6001000001]}
    """)
    history = [
        opening | {"interval_minutes": str(minutes), **(charge or {"termination_charge": "99999"})},
        *events("""
        - {type: MSQReduced, at: 2025-11-26, mw: 27, clause: test}
        - {type: PreActivationIssued, ref: PRE-1, at: 2025-12-16 09:00, mw: 20}
        - {type: PreActivationIssued, ref: PRE-2, at: 2025-12-18 09:00, mw: 27}
        - {type: TerminationNoticeIssued, at: 2026-01-15, ground: convenience, date: 2026-01-21}
        """),
        notice("MET", "2025-12-16 15:00", 0.5, "20", pre_activation="PRE-1"),
        notice("SHORT", "2025-12-18 15:00", 0.5, "27", pre_activation="PRE-2"),
    ]
    store.append(history, contract=contract)
    n = 30 // minutes
    changes = {"2025-12-16 15:00": [15] * n, "2025-12-18 11:00": [60] * 8 * n + [25] * n}
    meter(store, folder, contract, "6001000001", "2025-11-25", 25, 40, changes, minutes=minutes)


def scheduled(store, folder):
    schedule = {"2025-12-01": "90000", "2026-01-15": "45000.55"}
    reserve(store, folder, "IRR-30", 30, termination_schedule=schedule)


def generation(store, folder):
    """A reserve with a fixed baseline, and a lump sum that its three days don't divide."""
    history = events("""
    - {type: ContractExecuted, at: 2025-11-01, form: interim-reserve, provider: Example Diesel,
       region: NSW, first_day: 2025-12-01, last_day: 2025-12-03, msq_mw: 10, baseline_mw: 2,
       reserve_type: generation, availability_charge: 100, activation_price: 1000,
       non_delivery_days_before: 0, non_delivery_days_after: 0, connection_points: [4001000001]}
    """)
    store.append([*history, notice("RUN", "2025-12-02 15:00", 0.5, "10")], contract="IRR-GEN")
    meter(store, folder, "IRR-GEN", "4001000001", "2025-12-02", 1, 0, {"2025-12-02 15:00": [-13]})


def crowded(store, folder):
    """So few ordinary days that activated ones make up the five."""
    days = [str(datetime(2025, 10, 10) - timedelta(days=n))[:10] for n in range(1, 61)]
    excluded = ({"type": "BaselineDayExcluded", "at": "2025-07-01", "day": d} for d in days[6:])
    called = (notice(f"AN-{day}", f"{day} 18:00", 0.5, "5") for day in ["2025-10-10", *days[:4]])
    store.append(
        [
            terms(
                connection_points=["8001000009"], end_date="2025-10-12", final_cp_date="2025-10-01"
            ),
            *excluded,
            *called,
        ],
        contract="CROWDED",
    )
    meter(store, folder, "CROWDED", "8001000009", "2025-10-01", 10, 12)


def pending(store, folder):
    conditions = {HOSTILE_REF: "2025-09-01", "CP5": "2026-09-01"}
    store.append([terms(conditions=conditions, security="100000")], contract="PENDING")


def generator(store, folder):
    """Two failures on a bent curve, then a test that is hot, cold and short of data in turn."""
    history = events("""
    - {type: FacilityRegistered, at: 2025-09-01, kind: generator, capacity_credits: 100,
       fuels: [gas], connection_points: [EXAMPLE_GT1]}
    - {type: TemperatureCurveAccepted, at: 2025-09-10, points: {0: 151, 25: 130, 41: 110, 45: 106}}
    - {type: CapacityTestConducted, ref: T-1, at: 2026-02-10 16:00, from: 2026-02-10 14:00,
       until: 2026-02-10 15:30}
    - {type: CapacityTestFailed, at: 2026-02-17, test: T-1}
    - {type: CapacityTestConducted, ref: T-2, at: 2026-03-03 16:00, from: 2026-03-03 14:00,
       until: 2026-03-03 15:00}
    - {type: CapacityTestFailed, at: 2026-03-09, test: T-2}
    - {type: CapacityTestConducted, at: 2026-03-19 16:00, from: 2026-03-19 14:00,
       until: 2026-03-19 16:00}
    """)
    history[-1]["ref"], history[0]["provider"] = HOSTILE_REF, HOSTILE
    store.append(history, contract="GEN")
    changes = {"2026-03-19 14:00": [-104, -104, -104, ""], "2026-04-03 12:00": [-140]}
    meter(store, folder, "GEN", "EXAMPLE_GT1", "2026-02-01", 65, -100, changes)
    (folder / "temperature.csv").write_text(
        "interval_start,temperature_c\n2026-02-10 14:00,20\n2026-02-10 14:30,33.3\n"
        "2026-02-10 15:00,25\n2026-03-03 14:00,30\n2026-03-03 14:30,0\n2026-03-19 14:00,46\n"
        "2026-03-19 14:30,-1\n2026-03-19 15:30,45\n2026-04-03 12:00,22\n"
    )
    store.import_temperature("GEN", folder / "temperature.csv")


def programme(store, folder):
    history = events("""
    - {type: FacilityRegistered, at: 2025-08-01, kind: demand-side, capacity_credits: 20,
       connection_points: [8001000003]}
    - {type: RelevantDemandDetermined, at: 2025-09-20, from: 2025-10-01, mw: 30}
    - {type: VerificationTestNotified, ref: V-1, at: 2025-10-09, from: 2025-10-15 14:00,
       until: 2025-10-15 15:00}
    - {type: VerificationTestFailed, at: 2025-10-22, test: V-1}
    """)
    store.append(history, contract="DSP")
    meter(
        store, folder, "DSP", "8001000003", "2025-10-01", 30, 30, {"2025-10-15 14:00": [28.1, ""]}
    )


def busy(store, folder, activations):
    """Two years, with an activation every day or few, and an outage or an invoice between."""
    first, gap = datetime(2025, 10, 2, 17, 30), 720 / activations
    starts = [str(first + timedelta(days=int(n * gap))) for n in range(activations)]
    history = [terms(), *(notice(f"AN-{n}", at, 4, "5") for n, at in enumerate(starts))]
    for day in (first.date() + timedelta(days=n) for n in range(0, 720, 4)):
        times = {"at": str(day), "from": f"{day} 19:00", "until": f"{day} 19:30"}
        history.append({"type": "UnavailabilityNotified", "cause": "Trip", **times})
    store.append(history, contract="BUSY")
    changes = {at: [6.5] * 7 + [9 if n % 7 == 0 else 6.5] for n, at in enumerate(starts)}
    meter(store, folder, "BUSY", "8001000001", "2025-08-01", 791, 12, changes)


STORIES = (
    peak,
    minimum,
    battery,
    reserve,
    scheduled,
    generation,
    crowded,
    pending,
    generator,
    programme,
)
CONTRACTS = "PEAK", "MIN", "BESS", "IRR", "IRR-30", "IRR-GEN", "CROWDED", "PENDING", "GEN", "DSP"
