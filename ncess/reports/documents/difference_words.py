"""Puts into words what would explain a difference from a statement, for reports and for letters.

A statement is somebody else's amount for each month, week or day. An explanation is a single change
that would make our amount agree with it. That is no proof, so each sentence calls it a "possible
cause". A `Worded` is a name for programs, which carries its sentence in `words`.
"""

from collections.abc import Sequence

from ncess_domain.events.base import Opening
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.exact import counted
from ncess_domain.forms.in_words import event_title, quantity_names
from ncess_domain.forms.interpretations import Choice
from ncess_domain.history.records import History
from ncess_domain.openings import build_aggregate
from ncess_domain.vocabulary import Worded
from ncess_domain.wording import long_date, name_a_few
from projections.statement.changes import RecordChange
from projections.statement.comparison import ComparedPeriod, PeriodExplanation

_MOST_EVENTS_NAMED = 5
# The point before each capitalised word but the first, as in "MSQ|Increase|Requested".


def named_explanations(comparison: ComparedPeriod, history: History) -> list[Worded]:
    """Return each explanation's name and words. An event is named once, however it explains."""
    words_by_name: dict[str, str] = {}
    for explanation in comparison.explanations:
        name, cause = _name_and_words(explanation, history)
        words = f"Possible cause: {cause}"
        if explanation.upset_count:
            periods = counted(explanation.upset_count, f"other {comparison.period.length}")
            words += f" But then {periods} would no longer agree."
        words_by_name.setdefault(name, words)
    return [Worded(name, words) for name, words in words_by_name.items()]


def _name_and_words(explanation: PeriodExplanation, history: History) -> tuple[str, str]:
    """Return what programs call an explanation, and its cause in words for either party."""
    change = explanation.change
    if isinstance(change, RecordChange):
        return change.subject.name, _describe_change(change, history)
    if isinstance(change, Choice):
        reading = _continuing(f"{change.interpretation.words} {change.words}")
        words = f"the statement reads the contract so that {reading}."
        return f"{change.interpretation}={change}", words
    if change == "gst":
        return change, "the statement's amount includes GST."
    return change, "rounding, of at most a cent for each day."


def _continuing(sentence: str) -> str:
    """Return a sentence without its first capital, to follow other words."""
    return sentence[0].lower() + sentence[1:]


def _describe_change(change: RecordChange, history: History) -> str:
    """Say how the statement's author may have one event."""
    entry = change.subject
    if isinstance(entry.event, Opening):
        subject = f"the contract's terms ({entry.name})"
    elif isinstance(entry.event, ReadingsImport):
        subject = f"the readings of {name_a_few(entry.event.files, 3)} ({entry.name})"
    else:
        names = quantity_names(build_aggregate(history.view()).form)
        event_type = event_title(type(entry.event).__name__, names)
        subject = f"{entry.name} ({event_type}, {long_date(entry.at)})"

    if change.how == "lacking":
        sentence = f"the statement leaves out {subject}"
    elif change.how == "unrevised":
        sentence = f"the statement uses the meter data from before it was revised by {subject}"
    elif change.how == "unretracted":
        sentence = f"the statement still counts {subject}, which we retracted"
    else:
        sentence = f"the statement uses {subject} from before {_correction_of(change, history)}"
    if change.also_removed:
        sentence += f", and so be without {name_a_few(change.also_removed, _MOST_EVENTS_NAMED)}"
    return f"{sentence}."


def _correction_of(change: RecordChange, history: History) -> str:
    """Name the correction that replaced the version of an event which a change puts back."""
    aliases = history.amendments.aliases
    entry = change.subject
    later_records = history.records[entry.version :]
    correction = next(
        record for record in later_records if aliases[f"v{record.version}"] == entry.name
    )
    return f"our correction v{correction.version}"


def explanations_in_words(explained_by: Sequence[Worded], is_final: bool) -> list[str]:
    """Return a period's explanations as sentences, or say that it has none."""
    first, *others = [name.words for name in explained_by] or ["No single change explains it."]
    sentences = [first, *(f"Another {_continuing(words)}" for words in others)]
    return sentences if is_final else [*sentences, "Our amount isn't final."]
