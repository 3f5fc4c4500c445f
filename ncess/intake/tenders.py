"""A tender and its submissions, from a YAML or JSON file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from pydantic import BaseModel

from ncess.intake import documents
from ncess.intake.kinds import Reader, reader_for
from ncess.intake.models import is_blank, read_fields
from ncess.intake.spelling import Unreadable, quoted, squashed, written
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess_domain.faults import Fault, Refusal, are_too_many, suggest
from ncess_domain.history.proposal import Source
from ncess_domain.tender.criteria import TENDER_CRITERIA
from ncess_domain.tender.submissions import Answer, Criteria, Criterion, Score, Submission, Tender

TENDER_BYTES = 20 * MEGABYTE
SUBMISSIONS = 2_000
_SECTIONS = ("eligibility", "gates", "scores")
_OTHERS = "others"  # answers every question that isn't named
_SPELLINGS: dict[Answer | None, tuple[str, ...]] = {
    "pass": ("pass", "passed", "yes", "y", "true", "1"),
    "fail": ("fail", "failed", "no", "n", "false", "0"),
    "n/a": ("na", "notapplicable"),
    None: ("", "unanswered", "unknown"),
}
_ANSWERS = {word: answer for answer, words in _SPELLINGS.items() for word in words}
_FORMS = {squashed(form): criteria for form, criteria in TENDER_CRITERIA.items()}
_SHAPE = "Write form and submissions, as in {form: minimum-demand, submissions: [{name: A}]}."


def read_tender(path: FilePath) -> Tender:
    """The tender, or a refusal that lists every fault. A fact that is absent is no fault."""
    file = file_name(path)
    faults: list[Fault] = []
    with open_text(path, TENDER_BYTES) as text:
        parsed = documents.parse_documents(text.read(), file, faults)
    if len(parsed) != 1 or not isinstance(parsed[0], Mapping):
        raise Refusal(Fault("A tender file holds one mapping.", _SHAPE, file))
    fields, source = documents.named_fields(parsed[0], file, faults)
    for name in documents.spare_names(parsed[0]) - Tender.model_fields.keys():
        del fields[name]
    given = _typed(Tender, fields, ("submissions",), source, faults)
    criteria = _FORMS.get(squashed(given.get("form", "")))
    if "form" in given and not criteria:
        problem = f"There are no tender criteria for the form {quoted(given['form'])}."
        remedy = f"Use one of: {', '.join(TENDER_CRITERIA)}."
        faults.append(source.locate(Fault(problem, remedy, field="form")))
    if criteria:
        faults.extend(map(source.locate, _foreign_facts(given, criteria)))
    listed = given.get("submissions")
    submissions = [] if listed is None else list(_submissions(listed, criteria, source, faults))
    if faults or not criteria:
        raise Refusal(*sorted(faults, key=lambda fault: fault.line or 0))
    typed = tuple(Submission(**submission) for submission in submissions)
    return Tender(**{**given, "form": criteria.form, "submissions": typed})


def _typed(
    model: type[BaseModel],
    fields: Mapping[str, object],
    nested: Sequence[str],
    source: Source,
    faults: list[Fault],
) -> dict[str, Any]:
    reading = read_fields(model, fields, untyped=nested)
    faults.extend(map(source.locate, reading.faults))
    return reading.given


def _submissions(
    listed: object, criteria: Criteria | None, within: Source, faults: list[Fault]
) -> Iterator[dict[str, Any]]:
    if not (isinstance(listed, list) and listed and all(isinstance(s, Mapping) for s in listed)):
        fault = Fault("This must list one or more submissions.", _SHAPE, field="submissions")
        faults.append(within.locate(fault))
        return
    if len(listed) > SUBMISSIONS:
        problem = f"There are {len(listed):,} submissions, and the limit is {SUBMISSIONS:,}."
        fault = Fault(problem, "Give each tender its own file.", field="submissions")
        faults.append(within.locate(fault))
        return
    names = set()
    for item in listed:
        if are_too_many(faults):
            return
        fields, source = documents.named_fields(item, within.file, faults)
        given = _typed(Submission, fields, _SECTIONS, source, faults)
        if (name := given.get("name")) and name in names:
            problem = f"Two submissions are named {name}."
            faults.append(source.locate(Fault(problem, "Tell them apart.", field="name")))
        names.add(name)
        if criteria:
            faults.extend(map(source.locate, [*_foreign_facts(given, criteria), *_slips(given)]))
            section = _Sections(given, source, faults)
            yield given | {
                "eligibility": section.answers("eligibility", criteria.eligibility),
                "gates": section.answers("gates", criteria.gates),
                "scores": section.read("scores", dict.fromkeys(criteria.judged, _score)),
            }


def _foreign_facts(given: Mapping[str, object], criteria: Criteria) -> Iterator[Fault]:
    known = {fact for each in TENDER_CRITERIA.values() for fact in each.facts}
    for fact in sorted(known.difference(criteria.facts) & given.keys()):
        yield Fault(f"The form {criteria.form} doesn't use {fact}.", "Leave it out.", field=fact)


def _slips(given: Mapping[str, Any]) -> Iterator[Fault]:
    if {"mw", "market_mw"} <= given.keys() and given["market_mw"] >= given["mw"]:
        yield Fault("Netted off mw, it leaves no reserve.", "Check both.", field="market_mw")
    if {"first_day", "last_day"} <= given.keys() and given["last_day"] < given["first_day"]:
        yield Fault("The Reserve Period ends before it starts.", "Check both.", field="last_day")


class _Sections:
    """The mappings within one submission, whose names depend on the form."""

    def __init__(self, given: Mapping[str, Any], source: Source, faults: list[Fault]) -> None:
        self.given, self.source, self.faults = given, source, faults

    def answers(self, section: str, questions: Sequence[Criterion]) -> dict[str, Answer]:
        readers: dict[str, Reader] = {q.name: partial(_answer, q.conditional) for q in questions}
        readers[_OTHERS] = partial(_answer, all(question.conditional for question in questions))
        value = self.given.get(section)
        try:
            whole = not isinstance(value, Mapping)
            answers = {_OTHERS: readers[_OTHERS](value)} if whole else self.read(section, readers)
        except Unreadable as error:
            remedy = "Write pass, or answer each question, as in {location: fail, others: pass}."
            self.faults.append(self.source.locate(Fault(error.problem, remedy, field=section)))
            return {}
        others = answers.get(_OTHERS)
        return {q.name: answer for q in questions if (answer := answers.get(q.name, others))}

    def read(self, section: str, readers: Mapping[str, Reader]) -> dict[str, Any]:
        value = self.given.get(section, {})
        if not isinstance(value, Mapping):
            fault = Fault("This must be a mapping.", "Write {name: value}.", field=section)
            self.faults.append(self.source.locate(fault))
            return {}
        fields, source = documents.named_fields(value, self.source.file, self.faults)
        names = {squashed(name): name for name in readers}
        found = {}
        for spelt, item in fields.items():
            if are_too_many(self.faults):
                break
            try:
                if (name := names.get(squashed(spelt))) is None:
                    problem = f"This form has no {quoted(spelt)} under {section}."
                    raise Unreadable(problem, suggest(spelt, readers) or "Leave it out.")
                if name in found:
                    raise Unreadable(f"{name} is given twice.", "Keep one.")
                found[name] = readers[name](item)
            except Unreadable as error:
                self.faults.append(source.locate(error.fault(field=spelt)))
        # A blank answer stays, so that `others` can't answer for it.
        return {
            name: item for name, item in found.items() if item is not None or _OTHERS in readers
        }


def _answer(conditional: bool, value: object) -> Answer | None:
    text = "" if value is None else written(value, "pass or fail")
    word = squashed(text) or text.strip("-? ")
    if word not in _ANSWERS:
        raise Unreadable(f"{quoted(text)} is not an answer.", "Write pass, fail or n/a.")
    if _ANSWERS[word] == "n/a" and not conditional:
        raise Unreadable("This applies to every submission.", "Write pass or fail, not n/a.")
    return _ANSWERS[word]


_read_score = reader_for(Score)


def _score(value: object) -> object:
    return None if is_blank(value) else _read_score(value)
