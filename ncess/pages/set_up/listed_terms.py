"""Gives an input to each member of two terms: the conditions, and the interpretations.

In other forms each of these terms is one input, with a line for each member. `spread` turns that
into this form's inputs, and `gathered` turns them back, so that the same code reads both.

A condition that the standard form numbers has only a date to fill in, "event.conditions.CP1". Any
other has a row: "event.conditions.1.name" and "event.conditions.1.due". An interpretation is a
choice between meanings of an unclear clause, and its input is "event.interpretations.QUESTION".
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess.intake.times import parse_date
from ncess.pages.forms.labels import clause_in_words, in_forms_words
from ncess.pages.forms.typed import INPUT_PREFIX, Typed
from ncess.render.forms import FieldGroup, FormField
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.form import ContractForm, Form

MORE_ROWS = "If you need more rows, fill these in, choose Check it, and then Change it."

_CONDITIONS = INPUT_PREFIX + "conditions"
_INTERPRETATIONS = INPUT_PREFIX + "interpretations"
_POINTS = INPUT_PREFIX + "connection_points"
_SPARE_ROWS = 4
_HEADING_OF_POINTS = re.compile("(nmi|(designated)?connectionpoint|facilitycode)s?")


def spread(typed: Typed, form: Form) -> dict[str, str]:
    """Return the inputs, with one for each condition and interpretation in place of their lines."""
    inputs = dict(typed)
    row = 0
    for name, due in _pairs_in(inputs.pop(_CONDITIONS, "")):
        if name in _numbered_conditions(form):
            inputs[f"{_CONDITIONS}.{name}"] = due
        else:
            row += 1
            inputs |= {f"{_CONDITIONS}.{row}.name": name, f"{_CONDITIONS}.{row}.due": due}
    for question, choice in _pairs_in(inputs.pop(_INTERPRETATIONS, "")):
        inputs[f"{_INTERPRETATIONS}.{question}"] = choice
    return inputs


def gathered(typed: Typed, form: Form) -> dict[str, str]:
    """Return the inputs as any event's form has them, or refuse a list that is incomplete."""
    typed = spread(typed, form)
    if faults := [*_condition_faults(typed, form), *_point_faults(typed)]:
        raise Refusal(*faults)
    conditions = [f"{name}\t{due}" for _, name, due in _conditions_typed(typed, form)]
    interpretations = [
        f"{question}\t{choice}"
        for question in form.choices
        if (choice := typed.get(f"{_INTERPRETATIONS}.{question}"))
    ]
    points = [cell for cells in _pasted_rows(typed) for cell in cells]
    if points and _HEADING_OF_POINTS.fullmatch(squashed(points[0])):
        del points[0]  # the column's heading, which would pass for a facility code
    return {
        **typed,
        _CONDITIONS: "\n".join(conditions),
        _INTERPRETATIONS: "\n".join(interpretations),
        _POINTS: "\n".join(points),
    }


def condition_groups(typed: Typed, form: Form) -> list[FieldGroup]:
    """Return a date for each condition that the form numbers, and rows for any others."""
    assert isinstance(form, ContractForm)
    numbered = []
    for name, subject in form.numbered_conditions.items():
        field = _input(
            f"{_CONDITIONS}.{name}", f"{name}: {subject[:1].upper()}{subject[1:]}", typed
        )
        is_by_size = name == form.registration_condition
        hint = f"It applies only at {form.registration_mw} MW or more." if is_by_size else ""
        numbered.append(replace(field, widget="date", hint=hint))
    filled_rows = _filled_rows(typed)
    first_spare = max(filled_rows, default=0) + 1
    others = []
    for row in (*filled_rows, *range(first_spare, first_spare + _SPARE_ROWS)):
        name_field = _input(f"{_CONDITIONS}.{row}.name", f"Name of condition {row}", typed)
        due_field = _input(f"{_CONDITIONS}.{row}.due", f"Date for condition {row}", typed)
        others += [name_field, replace(due_field, widget="date")]
    if not numbered:
        about = f"The specification asks for {form.described_conditions}. {MORE_ROWS}"
        return [FieldGroup(others, about=about, in_pairs=True)]
    about = f"Give each a short name, such as CP{len(numbered) + 1}. {MORE_ROWS}"
    more = FieldGroup(others, "Other conditions", about, folded=not filled_rows, in_pairs=True)
    return [FieldGroup(numbered), more]


def interpretation_group(typed: Typed, form: Form) -> FieldGroup:
    """Return a question for each unclear clause. It is folded unless an answer is unusual."""
    fields = []
    is_any_unusual = False
    for question, choices in form.choices.items():
        usual, *others = choices.values()
        label = in_forms_words(f"{usual.interpretation.words} …", form)
        field = _input(f"{_INTERPRETATIONS}.{question}", label, typed)
        # The usual answer is sent as a blank, as at the prompt, unless it was stored by name.
        usual_value = field.value if field.value == str(usual) else ""
        captions = {usual_value: f"{usual.words} (usual)"}
        captions |= {str(choice): choice.words for choice in others}
        captions = {value: in_forms_words(f"… {words}", form) for value, words in captions.items()}
        clause = clause_in_words(form.clauses[usual.bears_on])
        fields.append(replace(field, widget="radios", choices=captions, clause=clause))
        is_any_unusual = is_any_unusual or field.value != usual_value
    about = "Leave these as they are, unless the parties have settled on another reading."
    return FieldGroup(fields, "How unclear clauses are read", about, folded=not is_any_unusual)


def field_of_condition_fault(fault: Fault, typed: Typed, form: Form) -> str | None:
    """Name the input of the condition that a fault starts by naming, or else of the first one."""
    conditions = list(_conditions_typed(typed, form))
    named = [field for field, name, _ in conditions if fault.problem.startswith(f"{name} is ")]
    return next(iter([*named, *(field for field, _, _ in conditions)]), None)


def _input(name: str, label: str, typed: Typed) -> FormField:
    return FormField(name, label, value=typed.get(name, ""))


def _numbered_conditions(form: Form) -> Mapping[str, str]:
    return form.numbered_conditions if isinstance(form, ContractForm) else {}


def _pairs_in(lines: str) -> list[tuple[str, str]]:
    """Return the name and the value on each line, as `typed_from_event` writes them."""
    parts = [line.rpartition(": ") for line in lines.splitlines()]
    return [(name, value) for name, _, value in parts if name]


def _filled_rows(typed: Typed) -> list[int]:
    """Return the numbers of the rows of conditions in which anything is typed."""
    pattern = re.compile(rf"{re.escape(_CONDITIONS)}\.([1-9][0-9]{{0,3}})\.(?:name|due)")
    matches = [pattern.fullmatch(name) for name, text in typed.items() if text.strip()]
    return sorted({int(match[1]) for match in matches if match})


def _conditions_typed(typed: Typed, form: Form) -> Iterator[tuple[str, str, str]]:
    """Yield each condition's field (that of its date), its name and its date, as they are typed."""
    for name in _numbered_conditions(form):
        if due := typed.get(f"{_CONDITIONS}.{name}", "").strip():
            yield f"conditions.{name}", name, due
    for row in _filled_rows(typed):
        name, due = (typed.get(f"{_CONDITIONS}.{row}.{part}", "") for part in ("name", "due"))
        yield f"conditions.{row}.due", name.strip(), due.strip()


def _condition_faults(typed: Typed, form: Form) -> Iterator[Fault]:
    """Yield a fault for each condition that lacks a name or a date, or repeats a name."""
    names = set()
    for due_field, name, due in _conditions_typed(typed, form):
        name_field = due_field.removesuffix("due") + "name"
        if not name:
            yield Fault("This condition has no name.", "Give it a short one.", field=name_field)
        elif name in names:
            yield Fault(f"{quoted(name)} is given twice.", "Keep one.", field=name_field)
        names.add(name)
        if not due:
            remedy = "Give its date, or clear its name."
            yield Fault("This condition has no date.", remedy, field=due_field)
            continue
        try:
            parse_date(due)
        except Unreadable as error:
            yield error.fault(field=due_field)


def _pasted_rows(typed: Typed) -> list[list[str]]:
    """Return the cells of each line of the connection points. Excel puts a tab between cells."""
    lines = [line for line in typed.get(_POINTS, "").splitlines() if line.strip()]
    return [[cell.strip() for cell in line.split("\t") if cell.strip()] for line in lines]


def _point_faults(typed: Typed) -> Iterator[Fault]:
    """Yield a fault if several columns were pasted, since a site's name could pass for a code."""
    if any(len(cells) > 1 for cells in _pasted_rows(typed)):
        remedy = "Paste only the column that has the NMIs or facility codes."
        yield Fault("This has more than one column.", remedy, field="connection_points")
