"""Reading a tender and its submissions from a YAML or JSON file, for `ncess tender`.

    form: minimum-demand
    submissions:
      - {name: Jarrah Battery, mw: 70, eligibility: pass, gates: {compliance: fail, others: pass}}

A tender is a call for offers, and each submission is one offer. Its form (kind of contract) sets
its `Criteria`. These list the pass-or-fail questions that screen a submission, in two sections
called `eligibility` and `gates`, and the marks that the evaluator gives it in the section `scores`.
Each mistake is added to a shared list of `faults`, so that one Refusal can report them all. A
`Source` knows the line of each key of a YAML mapping, and `source.locate(fault)` adds the file and
line to a fault. A "reader" is a function that parses one value.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ncess.intake import documents
from ncess.intake.field_readers import Reader, reader_for
from ncess.intake.model_fields import is_blank, read_fields
from ncess.intake.spelling import Unreadable, quoted, squashed, value_as_text
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess_domain.faults import Fault, Refusal, has_too_many_faults, suggest
from ncess_domain.history.proposal import Source
from ncess_domain.tender.criteria import TENDER_CRITERIA
from ncess_domain.tender.submissions import Answer, Criteria, Criterion, Score, Submission, Tender

# These limits on a file's size and its number of submissions sit far above any real tender.
TENDER_BYTES = 20 * MEGABYTE
MOST_SUBMISSIONS = 2_000

_SECTIONS = ("eligibility", "gates", "scores")
_OTHERS = "others"  # This key answers every question that a section doesn't name.
# The words are "squashed": in lower case, without spaces or punctuation. None means unanswered.
_ANSWERS_BY_WORD: dict[str, Answer | None] = {
    **dict.fromkeys(("pass", "passed", "yes", "y", "true", "1"), "pass"),
    **dict.fromkeys(("fail", "failed", "no", "n", "false", "0"), "fail"),
    **dict.fromkeys(("na", "notapplicable"), "n/a"),
    **dict.fromkeys(("", "unanswered", "unknown"), None),
}
_CRITERIA_BY_SQUASHED_FORM = {squashed(form): rules for form, rules in TENDER_CRITERIA.items()}
_HOW_TO_WRITE = (
    "Write form and submissions, as in {form: minimum-demand, submissions: [{name: A}]}."
)
_read_score = reader_for(Score)


def read_tender(path: FilePath) -> Tender:
    """Return the tender in a file, or raise a Refusal. A question left unanswered is no fault."""
    faults: list[Fault] = []
    fields, source = _read_top_level(path, faults)
    # Parse each field by its type in the model. `untyped` fields are passed through as written.
    typed_fields = read_fields(Tender, fields, untyped=["submissions"])
    faults.extend(map(source.locate, typed_fields.faults))
    values = typed_fields.given  # only the fields that were present and could be parsed

    criteria = _CRITERIA_BY_SQUASHED_FORM.get(squashed(values.get("form", "")))
    if criteria is not None:
        faults.extend(map(source.locate, _fields_of_other_forms(values, criteria)))
    elif "form" in values:  # if it is absent, `read_fields` has already given a fault
        problem = f"There are no tender criteria for the form {quoted(values['form'])}."
        remedy = f"Use one of: {', '.join(TENDER_CRITERIA)}."
        faults.append(source.locate(Fault(problem, remedy, field="form")))

    submissions = []
    if "submissions" in values:
        submissions = _read_submissions(values["submissions"], criteria, source, faults)
    if faults or criteria is None:
        raise Refusal(*sorted(faults, key=lambda fault: fault.line or 0))
    values["form"] = criteria.form  # its standard spelling
    values["submissions"] = tuple(Submission(**submission) for submission in submissions)
    return Tender(**values)


def _read_top_level(path: FilePath, faults: list[Fault]) -> tuple[dict[str, object], Source]:
    """Parse the file into its one mapping, less any keys that serve only YAML or an editor."""
    file = file_name(path)
    with open_text(path, TENDER_BYTES) as text:
        parsed = documents.parse_documents(text.read(), file, faults)
    if len(parsed) != 1 or not isinstance(parsed[0], Mapping):
        raise Refusal(Fault("A tender file holds one mapping.", _HOW_TO_WRITE, file))
    document = parsed[0]
    fields, source = documents.named_fields(document, file, faults)
    # The ignorable keys are "$schema", and any key whose value defines a YAML anchor for reuse. But
    # a real field of the tender is kept, even if it defines an anchor.
    for name in documents.ignorable_names(document) - Tender.model_fields.keys():
        del fields[name]
    return fields, source


def _read_submissions(
    items: Any, criteria: Criteria | None, tender_source: Source, faults: list[Fault]
) -> list[dict[str, Any]]:
    """Return the typed fields of each submission.

    If the form is unknown, `criteria` is None. The submissions are then only checked for faults,
    and the result is empty. Reading stops early once there are too many faults to report.
    """
    if list_fault := _fault_in_list_of_submissions(items):
        faults.append(tender_source.locate(list_fault))
        return []
    submissions = []
    earlier_names = set()
    for item in items:
        if has_too_many_faults(faults):
            break
        fields, source = documents.named_fields(item, tender_source.file, faults)
        typed_fields = read_fields(Submission, fields, untyped=_SECTIONS)
        faults.extend(map(source.locate, typed_fields.faults))
        values = typed_fields.given

        name = values.get("name")
        if name is not None and name in earlier_names:
            problem = f"Two submissions are named {name}."
            faults.append(source.locate(Fault(problem, "Tell them apart.", field="name")))
        earlier_names.add(name)

        if criteria is not None:
            faults.extend(map(source.locate, _fields_of_other_forms(values, criteria)))
            faults.extend(map(source.locate, _contradictions(values)))
            sections = _SectionReader(values, source, faults)
            typed_sections = {
                "eligibility": sections.answers("eligibility", criteria.eligibility),
                "gates": sections.answers("gates", criteria.gates),
                "scores": sections.scores(criteria.evaluator_mark_names),
            }
            submissions.append(values | typed_sections)
    return submissions


def _fault_in_list_of_submissions(items: object) -> Fault | None:
    """Return a fault unless this is a list of mappings, neither empty nor too long."""
    if not isinstance(items, list) or not items or not all(isinstance(i, Mapping) for i in items):
        return Fault("This must list one or more submissions.", _HOW_TO_WRITE, field="submissions")
    if len(items) > MOST_SUBMISSIONS:
        problem = f"There are {len(items):,} submissions, and the limit is {MOST_SUBMISSIONS:,}."
        return Fault(problem, "Give each tender its own file.", field="submissions")
    return None


def _fields_of_other_forms(values: Mapping[str, object], criteria: Criteria) -> Iterator[Fault]:
    """Yield a fault for each field that only another form uses, since it would be ignored."""
    form_specific_fields: set[str] = set()
    for any_criteria in TENDER_CRITERIA.values():
        # `facts` names the fields of a tender or submission that only some forms use.
        form_specific_fields.update(any_criteria.facts)
    for name in sorted(values):
        if name in form_specific_fields and name not in criteria.facts:
            problem = f"The form {criteria.form} doesn't use {name}."
            yield Fault(problem, "Leave it out.", field=name)


def _contradictions(values: Mapping[str, Any]) -> Iterator[Fault]:
    """Yield a fault for each pair of a submission's fields that can't both be right."""
    # `market_mw` is the part of the offered `mw` that is already sold in the market. Only the rest
    # counts as reserve (MW held back for emergencies). The Reserve Period, for which it is offered,
    # runs from `first_day` to `last_day`.
    if "mw" in values and "market_mw" in values and values["market_mw"] >= values["mw"]:
        yield Fault("Netted off mw, it leaves no reserve.", "Check both.", field="market_mw")
    if "first_day" in values and "last_day" in values and values["last_day"] < values["first_day"]:
        yield Fault("The Reserve Period ends before it starts.", "Check both.", field="last_day")


class _SectionReader:
    """This reader parses the sections of one submission, whose keys depend on the form."""

    def __init__(self, submission: Mapping[str, Any], source: Source, faults: list[Fault]) -> None:
        self._submission = submission
        self._source = source
        self._faults = faults

    def answers(self, section: str, questions: Sequence[Criterion]) -> dict[str, Answer]:
        """Return the answer to each question of a section, leaving out those that have none."""
        # A conditional question concerns only some submissions, so it may be answered "n/a".
        readers: dict[str, Reader] = {
            question.name: partial(_read_answer, allows_not_applicable=question.conditional)
            for question in questions
        }
        # `others` could stand for any question, so it may be "n/a" only if every question may.
        all_are_conditional = all(question.conditional for question in questions)
        readers[_OTHERS] = partial(_read_answer, allows_not_applicable=all_are_conditional)

        content = self._submission.get(section)
        if isinstance(content, Mapping):
            stated_answers = self._read_mapping(section, readers)
        else:  # One word, such as "pass", answers the whole section. An absent one answers nothing.
            try:
                stated_answers = {_OTHERS: readers[_OTHERS](content)}
            except Unreadable as error:
                remedy = (
                    "Write pass, or answer each question, as in {location: fail, others: pass}."
                )
                self._add_fault(Fault(error.problem, remedy, field=section))
                return {}

        answers = {}
        for question in questions:
            # A question that is named and left blank stays unanswered, whatever `others` says.
            answer = stated_answers.get(question.name, stated_answers.get(_OTHERS))
            if answer is not None:
                answers[question.name] = answer
        return answers

    def scores(self, names: Sequence[str]) -> dict[str, Any]:
        """Return the evaluator's mark under each of these names, leaving out those not given."""
        marks = self._read_mapping("scores", dict.fromkeys(names, _read_score_or_blank))
        return {name: mark for name, mark in marks.items() if mark is not None}

    def _read_mapping(self, section: str, readers: Mapping[str, Reader]) -> dict[str, Any]:
        """Parse each entry of a section with the reader for its key. Other keys are faults."""
        content = self._submission.get(section, {})
        if not isinstance(content, Mapping):
            self._add_fault(Fault("This must be a mapping.", "Write {name: value}.", field=section))
            return {}
        entries, source = documents.named_fields(content, self._source.file, self._faults)
        names_by_squashed = {squashed(name): name for name in readers}
        values = {}
        for spelling, value in entries.items():
            if has_too_many_faults(self._faults):
                break
            name = names_by_squashed.get(squashed(spelling))
            try:
                if name is None:
                    problem = f"This form has no {quoted(spelling)} under {section}."
                    raise Unreadable(problem, suggest(spelling, readers) or "Leave it out.")
                if name in values:
                    raise Unreadable(f"{name} is given twice.", "Keep one.")
                values[name] = readers[name](value)
            except Unreadable as error:
                self._faults.append(source.locate(error.fault(field=spelling)))
        return values

    def _add_fault(self, fault: Fault) -> None:
        self._faults.append(self._source.locate(fault))


def _read_answer(value: object, allows_not_applicable: bool) -> Answer | None:
    """Parse an answer. Return None for no answer, such as a blank, "-", "?" or "unknown".

    Refuse "n/a" unless `allows_not_applicable` is true.
    """
    text = "" if value is None else value_as_text(value, "pass or fail")
    # Squashing turns text that is all symbols into "", which means unanswered. That is right for
    # "-" and "?", but a "✓" must not be silently lost. So other symbols are kept, and refused
    # below.
    word = squashed(text) or text.strip("-? ")
    if word not in _ANSWERS_BY_WORD:
        raise Unreadable(f"{quoted(text)} is not an answer.", "Write pass, fail or n/a.")
    answer = _ANSWERS_BY_WORD[word]
    if answer == "n/a" and not allows_not_applicable:
        raise Unreadable("This applies to every submission.", "Write pass or fail, not n/a.")
    return answer


def _read_score_or_blank(value: object) -> object:
    return None if is_blank(value) else _read_score(value)
