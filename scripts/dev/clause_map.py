"""The clause map: each instrument's provisions, and what records or derives each.

A form gives the events, clocks, grounds, causes and interpretations that it cites. The rest is in
docs/clauses/FORM*.txt, a line for each provision:

    clause | what it provides | what else covers it | a note, or why nothing can

The third part is names with spaces between: an event type (`PaymentMade`), one of its fields
(`PaymentMade.amount`), or `term:`, `report:`, `clock:`, `duty:`, `ground:`, `cause:`,
`interpretation:` or `command:` and a name. A report's column is `report:invoices.paid`. The last
two parts are optional.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ncess.cli.app import _COMMANDS
from ncess.queries.catalogue import CATALOGUE
from ncess.queries.reference import meaning_of
from ncess_domain.contract.terms import COMMON_TERMS
from ncess_domain.events.base import Event
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.forms.codes import Cause, Clock, Duty, Ground
from ncess_domain.forms.form import ContractForm, Form

PROVISIONS = Path(__file__).resolve().parents[2] / "docs" / "clauses"
_CODES = {Clock: "clock", Ground: "ground", Cause: "cause", Duty: "duty"}


@dataclass
class Provision:
    clause: str
    provides: str
    names: list[str] = field(default_factory=list)
    note: str = ""

    def includes(self, clause: str) -> bool:
        """Whether a cited clause is this one, or a part of it."""
        return any(
            clause == own or clause.startswith((f"{own}(", f"{own}.", f"{own},"))
            for own in _separate(self.clause)
        )

    @property
    def covered_by(self) -> str:
        parts = (name.rpartition(":") for name in dict.fromkeys(self.names))
        return ", ".join(f"{kind} `{name}`".strip() for kind, _, name in parts) or "Nothing"


def provisions(variants: Sequence[Form]) -> list[Provision]:
    """One instrument's rows, in the order of their clauses."""
    listed, added = [*_listed(variants[0].name)], dict[str, Provision]()
    for cited, name, meaning in (each for form in variants for each in _cited(form)):
        for clause in _separate(cited):
            holders = [row for row in listed if row.includes(clause)]
            if not holders:
                holders = [added.setdefault(clause, Provision(clause, meaning))]
            max(holders, key=lambda row: len(row.clause)).names.append(name)
    return sorted([*listed, *added.values()], key=_order)


def known_names(variants: Sequence[Form]) -> Collection[str]:
    """Everything that a row of this instrument may name."""
    names = {f"command:{name.replace(' ', '-')}" for name in _COMMANDS}
    names |= {f"duty:{duty}" for duty in Duty}  # some take the clause of the event behind them
    for form in variants:
        names |= {name for _, name, _ in _cited(form)}
        for kind in form.events:
            names |= {kind.__name__, *(f"{kind.__name__}.{name}" for name in _fields(kind))}
        if isinstance(form, ContractForm):
            subject, terms = "contract", [*COMMON_TERMS, *form.required_terms, *form.optional_terms]
        else:
            subject, terms = "facility", _fields(FacilityRegistered)
        names |= {f"term:{term}" for term in terms}
        for report in (each for each in CATALOGUE if each.subject == subject):
            names |= {f"report:{report.name}"}
            names |= {f"report:{report.name}.{column}" for column in report.columns}
    return names


def _listed(form: str) -> Iterator[Provision]:
    texts = (path.read_text(encoding="utf-8") for path in sorted(PROVISIONS.glob(f"{form}*.txt")))
    for line in "\n".join(texts).splitlines():
        if line.strip() and not line.startswith("#"):
            clause, provides, names, note, *_ = (*map(str.strip, line.split("|", 3)), "", "", "")
            yield Provision(clause, provides, names.split(), note)


def _cited(form: Form) -> Iterator[tuple[str, str, str]]:
    """Each citation that a form makes: the clause, a name and its meaning."""
    for kind, clause in form.events.items():
        yield clause, kind.__name__, meaning_of(kind).split(". ")[0].removesuffix(".")
    for code, clause in form.clauses.items():
        if isinstance(code, Clock | Duty | Ground | Cause):
            yield clause, f"{_CODES[type(code)]}:{code}", code.words[0].upper() + code.words[1:]
    for usual in form.interpretations:
        name = f"interpretation:{usual.interpretation}"
        yield form.clauses[usual.bears_on], name, f"{usual.interpretation.words} {usual.words}"


def _fields(kind: type[Event]) -> list[str]:
    return [info.alias or name for name, info in kind.model_fields.items()]


def _separate(citation: str) -> list[str]:
    """ "3.7, 13.4" is two clauses, and "Schedule 1, CP5" is one."""
    return [clause for clause in re.split(r", (?=\d)", citation) if clause]


def _order(row: Provision) -> list[tuple[int, str]]:
    first = _separate(row.clause)[0]
    parts = re.findall(r"\d+|[A-Za-z]+", first)
    return [(int(part), "") if part.isdigit() else (1000, part) for part in parts]
