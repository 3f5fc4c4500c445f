"""This module lists each legal instrument's provisions, and what in ncess covers each one.

An instrument is a standard contract or a testing procedure. reference.py prints the list as
docs/clause-map.md. A `Form` is ncess's model of an instrument, and one instrument may have several
variants, which share a name. A form cites a clause for each of its event types, and for each of its
*codes*: clocks (deadlines), duties (obligations with no fixed date), grounds (reasons to terminate)
and causes (of unavailability). It also cites one for each interpretation of an ambiguous text. The
other provisions are listed in docs/clauses/FORM*.txt, a line for each:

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
from typing import NamedTuple

from ncess.cli.app import _COMMANDS
from ncess.queries.catalogue import CATALOGUE
from ncess.queries.reference import meaning_of
from ncess_domain.codes import Cause, Clock, Duty, Ground
from ncess_domain.contract.terms import COMMON_TERMS
from ncess_domain.events.base import Event
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.forms.form import ContractForm, Form

PROVISIONS = Path(__file__).resolve().parents[2] / "docs" / "clauses"
_CODE_PREFIXES = {Clock: "clock", Ground: "ground", Cause: "cause", Duty: "duty"}


class _Citation(NamedTuple):
    """A citation is a form's statement that something in ncess rests on certain clauses."""

    clauses: str  # such as "3.7, 13.4"
    name: str  # such as "PaymentMade", or "clock:" and a code
    meaning: str


@dataclass
class Provision:
    """A provision is one row of the clause map."""

    clause: str
    provides: str  # a summary of the clause
    names: list[str] = field(default_factory=list)  # the things in ncess that cover it
    note: str = ""

    def includes(self, clause: str) -> bool:
        """Say whether a cited clause is one of this provision's clauses, or a part of one.

        So 3.7 includes 3.7(a) and 3.7.1, but not 3.71. "Schedule 1" includes "Schedule 1, CP5".
        """
        return any(
            clause == own_clause
            or clause.startswith((f"{own_clause}(", f"{own_clause}.", f"{own_clause},"))
            for own_clause in _split_clauses(self.clause)
        )

    @property
    def covered_by(self) -> str:
        """Return the distinct names as Markdown, or "Nothing" if there are none.

        "report:invoices" becomes "report `invoices`", and "PaymentMade" becomes "`PaymentMade`".
        """
        parts = (name.rpartition(":") for name in dict.fromkeys(self.names))
        return ", ".join(f"{prefix} `{name}`".strip() for prefix, _, name in parts) or "Nothing"


def provisions(variants: Sequence[Form]) -> list[Provision]:
    """Return one instrument's rows in order of clause, from its files and its forms' citations."""
    listed = list(_read_provisions(variants[0].name))
    added: dict[str, Provision] = {}  # for clauses that a form cites, but no file lists
    citations = [citation for form in variants for citation in _citations(form)]
    for citation in citations:
        for clause in _split_clauses(citation.clauses):
            matches = [row for row in listed if row.includes(clause)]
            if matches:
                # The longest clause is taken as the most specific: 3.7(a) rather than 3.7.
                provision = max(matches, key=lambda row: len(row.clause))
            else:
                provision = added.setdefault(clause, Provision(clause, citation.meaning))
            provision.names.append(citation.name)
    return sorted([*listed, *added.values()], key=_clause_order)


def known_names(variants: Sequence[Form]) -> Collection[str]:
    """Return every name that this instrument's rows may use, so that a test can catch typos."""
    names = {f"command:{name.replace(' ', '-')}" for name in _COMMANDS}
    # Allow every duty. Some duties aren't in `form.clauses`, because they cite the clause of the
    # event that gives rise to them, so `_citations` would miss them.
    names |= {f"duty:{duty}" for duty in Duty}
    for form in variants:
        names |= {citation.name for citation in _citations(form)}
        for event_type in form.events:
            names |= {
                event_type.__name__,
                *(f"{event_type.__name__}.{name}" for name in _field_names(event_type)),
            }
        if isinstance(form, ContractForm):
            subject = "contract"
            terms = [*COMMON_TERMS, *form.required_terms, *form.optional_terms]
        else:
            # The testing procedure applies to a facility (a plant), which signs no contract. Its
            # terms are the fields of the event that registers it.
            subject = "facility"
            terms = _field_names(FacilityRegistered)
        names |= {f"term:{term}" for term in terms}
        for report in CATALOGUE:  # every report, each of which is about a contract or a facility
            if report.subject == subject:
                names.add(f"report:{report.name}")
                names |= {f"report:{report.name}.{column}" for column in report.columns}
    return names


def _read_provisions(form: str) -> Iterator[Provision]:
    """Yield the provisions in a form's text files, skipping blank lines and comments."""
    texts = (path.read_text(encoding="utf-8") for path in sorted(PROVISIONS.glob(f"{form}*.txt")))
    for line in "\n".join(texts).splitlines():
        if line.strip() and not line.startswith("#"):
            parts = [part.strip() for part in line.split("|", maxsplit=3)]
            parts += [""] * (4 - len(parts))  # the last parts are optional
            clause, provides, names, note = parts
            yield Provision(clause, provides, names.split(), note)


def _citations(form: Form) -> Iterator[_Citation]:
    """Yield a citation for each of a form's event types, codes and interpretations."""
    for event_type, clause in form.events.items():
        first_sentence = meaning_of(event_type).split(". ")[0].removesuffix(".")
        yield _Citation(clause, event_type.__name__, first_sentence)
    for code, clause in form.clauses.items():
        # A form also cites clauses for general rules and topics, which the map doesn't name.
        if isinstance(code, Clock | Duty | Ground | Cause):
            capitalised = code.words[0].upper() + code.words[1:]  # `words` is its description
            yield _Citation(clause, f"{_CODE_PREFIXES[type(code)]}:{code}", capitalised)
    for default_choice in form.interpretations:
        # `bears_on` is the code whose clause is ambiguous. The question's words start a sentence
        # ("Capacity Credit payments are set against the availability payments of"), and the default
        # choice's words finish it ("the whole Capacity Year").
        question = default_choice.interpretation
        yield _Citation(
            clauses=form.clauses[default_choice.bears_on],
            name=f"interpretation:{question}",
            meaning=f"{question.words} {default_choice.words}",
        )


def _field_names(event_type: type[Event]) -> list[str]:
    """Return an event type's fields, as a user's file spells them."""
    return [info.alias or name for name, info in event_type.model_fields.items()]


def _split_clauses(citation: str) -> list[str]:
    """Split a citation at commas that come before a digit, and return no clauses for "".

    So "3.7, 13.4" is two clauses, but "Schedule 1, CP5" (condition 5 of that schedule) is one.
    """
    return [clause for clause in re.split(r", (?=\d)", citation) if clause]


def _clause_order(row: Provision) -> list[tuple[int, str]]:
    """Return a key that sorts 3.7 before 3.10, and numbered clauses before schedules."""
    first = _split_clauses(row.clause)[0]
    parts = re.findall(r"\d+|[A-Za-z]+", first)
    # A word gets the number 1000, which is higher than any clause's, so that it sorts last.
    return [(int(part), "") if part.isdigit() else (1000, part) for part in parts]
