"""Whatever history a form accepts can be reported on, at any time, with its clauses and events.

Each history is made of the form's own example events, at random times, naming each other at random.
"""

import os
import re
from contextlib import suppress
from datetime import datetime, timedelta
from random import Random

import pytest
from rules.kit import BATTERY, CONTRACT, MINIMUM, NMI, RESERVE, SPEC
from support import CONTRACT_REPORTS, events

import ncess
from ncess_domain.aggregate import reference_fields
from ncess_domain.codes import Rule
from ncess_domain.events.base import Import, Opening
from ncess_domain.forms import all_forms

SEEDS = range(int(os.environ.get("NCESS_HISTORIES", 1)))  # raise it for a longer search
FIRST, DAYS = datetime(2025, 9, 20), 75
SHORT = {
    "at": "2025-09-22",
    "final_cp_date": "2025-10-20",
    "end_date": "2025-11-28",
    "msq_mw": "8",
    "conditions": {"CP1": "2025-09-25", "CP5": "2025-10-03"},
    "connection_points": [NMI],
}
TERMS = {
    "contract": {**CONTRACT, **SHORT, "security": "233600"},
    "spec": {**SPEC, **SHORT, "security": "233600"},
    "battery": {
        **BATTERY,
        **SHORT,
        "new_equipment": "true",
        "force_majeure": "true",
        "msq_mw": "99",
    },
    "minimum": {**MINIMUM, **SHORT},
    "pump": {**MINIMUM, **SHORT, "equipment": "registered", "baseline_method": "ten-day"},
    "reserve": RESERVE
    | {
        "at": "2025-09-22",
        "first_day": "2025-10-01",
        "last_day": "2025-11-27",
        "security": "99999",
    },
}


def moment(random):
    hour = random.choice([0, 8, 10, 12, 13.5, 17.5, 18, 20, 23.5])
    return FIRST + timedelta(days=random.randrange(DAYS), hours=hour)


def form_of(terms):
    variants = [form for form in all_forms() if form.name == terms["form"]]
    return variants[-1] if terms.get("equipment") else variants[0]


def example(random, form, kind, held):
    """An event of this type, moved to a random time. `held` has the names of each type so far."""
    start = moment(random)
    text = re.sub(r"\d{4}-\d\d-\d\d", f"{start:%Y-%m-%d}", kind.example)
    (event,) = events(f"- {{type: {kind.__name__}, {text}}}")
    event["at"] = str(start + timedelta(hours=random.choice([-200, -3, -1, 0, 30, 300])))
    if "from" in event:
        event["from"] = str(start)
    if "until" in event:
        hours = 1 if "mw" in event else random.choice([0.5, 4, 30, 160])
        event["until"] = str(start + timedelta(hours=hours))
    choices = {
        "month": ["2025-10", "2025-11", "2026-05"],
        "year": ["2025"],
        "condition": ["CP1", "CP5"],
        "clause": [*form.reductions],
        "ground": [*map(str, form.grounds), *["convenience"] * form.has(Rule.CONVENIENCE)],
        "purpose": ["service", "test"],
        "remediable": ["true", "false"],
        "posted": ["true", "false"],
        "end_date": ["2025-11-10", "2025-12-01"],
    }
    choices |= {
        f: [n for t in types or held for n in held.get(t, ())]
        for f, types in reference_fields(kind)
    }
    if "choice" in event:
        event["name"], choices["choice"] = random.choice(
            [(name, [*known]) for name, known in form.choices.items()]
        )
    for field, options in choices.items():
        if field in kind.model_fields and options:
            event[field] = random.choice(options)
    return event


def tell_a_story(deal, random, form):
    kinds = [kind for kind in form.events if not issubclass(kind, Import | Opening)]
    drawn = [
        *kinds,
        *(kind for kind in kinds if "Issued" in kind.__name__ and "ref" in kind.example),
    ]
    random.shuffle(drawn)
    drawn.sort(key=lambda kind: "ref:" not in kind.example)  # first, those that others name
    held = {}
    for number, kind in enumerate(drawn):
        if kind.__name__ == "TerminationNoticeIssued" and random.random() < 0.3:
            continue
        event = {**example(random, form, kind, held), "ref": f"E{number}"}
        if "target" in event:
            event["target"] = f"v{random.randrange(number) + 1}"
        elif random.random() < 0.1:
            event["corrects"] = f"v{random.randrange(number + 1) + 1}"
        with suppress(ncess.Refusal):
            deal.store.append([event], contract=deal.name)
            held.setdefault(kind.__name__, []).append(event["ref"])
    return held


def answers(deal, random, subjects):
    store, name = deal.store, deal.name
    for as_at in (moment(random) + timedelta(days=3), moment(random).date() + timedelta(DAYS // 2)):
        lens = {
            "as_at": as_at,
            "known_at": random.choice([None, random.randrange(deal.version) + 1]),
        }
        yield from (store.report(report, name, **lens) for report in CONTRACT_REPORTS)
        yield store.diff(name, random.randrange(deal.version) + 1, as_at=as_at)
        for subject in (*subjects, moment(random), moment(random).date(), "2025-10"):
            with suppress(ncess.Refusal):
                yield store.explain(name, subject, **lens)
    first, last = sorted(moment(random).date() for _ in range(2))
    for kind in ncess.list_reports().rows:
        if kind["report"] in CONTRACT_REPORTS and "--from" in kind["options"]:
            yield store.report(kind["report"], name, from_=first, to=last)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("label", TERMS)
def test_every_answer_runs_and_every_row_names_a_clause_and_events(deal, label, seed):
    random, form = Random(f"{label} {seed}"), form_of(TERMS[label])
    deal.sign(TERMS[label])
    if "conditions" in TERMS[label] and seed % 4 < 3:
        waived = "- {type: ConditionPrecedentWaived, at: 2025-10-06, condition: %s}"
        deal.add(waived % "CP1", waived % "CP5")
    runs = {moment(random): [random.choice([None, 0, 7, 200])] * 3 for _ in range(DAYS)}
    deal.meter("2025-09-25", "2025-11-20", 12, runs, minutes=form.metered_minutes)
    held = tell_a_story(deal, random, form)
    assert len(held) > len(form.events) / 2

    names = {row["name"] for row in deal.store.log(deal.name).rows}
    called = [n for kind in held if "Issued" in kind or "Held" in kind for n in held[kind]]
    for report in answers(deal, random, [*form.grounds, *called]):
        for row in report.rows:
            assert row["clause"], (report.name, row)
            assert row["events"], (report.name, row)
            assert names.issuperset(row["events"]), (report.name, row)
