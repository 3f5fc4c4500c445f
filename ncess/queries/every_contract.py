"""Puts one question to every contract in a store, perhaps in several processes.

A question is a function of a `Viewpoint`, which is one contract's history seen with these options:

- as-at: the moment to report on.
- known-at: a cutoff, after which newly recorded events are ignored.
- assume: choices to try where the contract's wording has more than one interpretation.
- what-if: hypothetical events, which are added to the history but never stored.

A contract that hadn't begun by the time asked about is skipped in silence. A contract whose stored
history is damaged is skipped too, and listed as unreadable, so that the others are still answered.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple, TypeVar

from ncess.queries.gathered import ContractAnswer, Gathered
from ncess.queries.options import NO_FILTER, ContractFilter, ViewOptions, read_moment, version_named
from ncess.queries.stored_forms import form_file_names
from ncess.queries.viewpoint import NotYet, Viewpoint, load_viewpoint_as_one_of_all
from ncess.queries.workers import Job, Workers
from ncess.store.journal import Journal
from ncess_domain.aggregate import choice_faults
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal, suggest
from ncess_domain.forms import all_forms
from projections.replays import market_service_of, provider_of

T = TypeVar("T")


class _Damage(NamedTuple):
    """Says why a contract's history can't be read."""

    problems: Sequence[str]


class EveryContract(NamedTuple):
    """Stands for the contracts of a store that a filter chooses, all seen with the same options."""

    journal: Journal
    options: ViewOptions
    now: datetime
    workers: Workers
    contract_filter: ContractFilter = NO_FILTER

    def ask(
        self,
        question: Callable[[Viewpoint], T | None],
        sizes: Mapping[str, int] | None = None,
        *,
        remember: bool = False,
    ) -> Gathered[T]:
        """Gather each contract's answer. `question` returns None to pass a contract over.

        The question and its answers must survive pickling. `sizes` names the contracts to ask,
        with how many events of each to read: by default, all that the store holds.

        With `remember`, an answer is cached while its contract and the options are unchanged,
        unless there is a what-if. The question is part of the cache key, so it must be a plain
        function. It must read nothing of any other contract, except through the agenda.
        """
        _check_options(self.options)
        # The user's own mapping may be of a type that can't be pickled.
        options = self.options._replace(assume=dict(self.options.assume or {}))
        if sizes is None:
            sizes = self.journal.sizes()
        # A contract that only the what-if opens has no stored events.
        supposed_contracts = options.what_if.records if options.what_if else {}
        sizes = dict(sorted({**dict.fromkeys(supposed_contracts, 0), **sizes}.items()))

        job = partial(_ask_one, question, options, self.contract_filter, self.now)
        if remember and not options.what_if:
            # With no as-at or known-at, the answer depends on the clock, so the key does too.
            present = None if options.as_at or options.known_at else self.now.replace(microsecond=0)
            assumptions = tuple((options.assume or {}).items())
            view = options.as_at, options.known_at, present, assumptions, self.contract_filter
            job = partial(_cached_answer, job, (question, view))
        answers, unreadable = [], {}
        outcomes = self.workers.map(job, self.journal, sizes)
        for contract, outcome in zip(sizes, outcomes, strict=True):
            if isinstance(outcome, _Damage):
                unreadable[contract] = outcome.problems
            elif outcome is not None:
                answers.append(outcome)
        if not answers and not unreadable:  # only then can the name of a form be mistyped
            _check_form(self.contract_filter.form, self.journal)
        return Gathered(answers, unreadable, options, self.contract_filter, self.now)


def _cached_answer(
    job: Job[ContractAnswer[T] | _Damage | None],
    key: Hashable,
    journal: Journal,
    contract: str,
    size: int,
) -> ContractAnswer[T] | _Damage | None:
    """Return this contract's cached answer for `key`, or else run the job and cache its answer.

    A result of None, a report of damage, or an answer that rests on other contracts, is returned
    but not cached.
    """
    with journal.memory.lock_for(contract):
        try:
            history = journal.load_first(contract, size)
            cache = journal.workings(history).answers  # kept in memory beside the history
        except Damaged:
            return job(journal, contract, size)  # the job meets the same damage, and reports it
        answer: ContractAnswer[T] | _Damage | None = cache.get((key, size))
        if answer is None:
            answer = job(journal, contract, size)
            if isinstance(answer, ContractAnswer) and not answer.rests_on_others:
                cache[key, size] = answer
        return answer


def _ask_one(
    question: Callable[[Viewpoint], T | None],
    options: ViewOptions,
    contract_filter: ContractFilter,
    now: datetime,
    journal: Journal,
    contract: str,
    size: int,
) -> ContractAnswer[T] | _Damage | None:
    """Return one contract's answer, or a `_Damage` if its history can't be read.

    Return None if the contract hadn't begun, the filter excludes it, or the question gives None.
    """
    try:
        with journal.memory.lock_for(contract):
            viewpoint = load_viewpoint_as_one_of_all(journal, contract, size, options, now)
            aggregate = viewpoint.aggregate
            if not contract_filter.matches(aggregate.form.name, provider_of(aggregate)):
                return None
            value = question(viewpoint)
    except NotYet:
        return None
    except Damaged as refusal:
        return _Damage([fault.problem for fault in refusal.faults])
    if value is None:
        return None
    return ContractAnswer(
        contract,
        value,
        viewpoint.market,
        viewpoint.known_at,
        viewpoint.version,  # the number of the last stored event that was used
        viewpoint.head,  # that event's hash
        market_service_of(aggregate),
        viewpoint.agenda_rests_on_others,
        viewpoint.corrections,
        viewpoint.msq_name,
    )


def _check_options(options: ViewOptions) -> None:
    """Validate the options up front, so that bad ones are refused even if the store is empty."""
    if version_named(options.known_at) is not None:  # such as "v3", a contract's third event
        problem = "A version belongs to one contract."
        raise Refusal(Fault(problem, "Name the contract, or give a time.", field="--known-at"))
    for flag, moment in (("--as-at", options.as_at), ("--known-at", options.known_at)):
        if moment is not None:
            read_moment(moment, flag)  # refuses a time that can't be parsed
    for interpretation, choice in (options.assume or {}).items():
        # A form is a standard contract text, and lists the interpretations that can be chosen.
        # If no form has this interpretation, any form will do to report the unknown name.
        forms_with_it = [form for form in all_forms() if interpretation in form.choices]
        form = (forms_with_it or all_forms())[0]
        if faults := list(choice_faults(form, [(interpretation, choice)])):
            raise Refusal(*faults)


def _check_form(name: str | None, journal: Journal) -> None:
    """Refuse a `--form` that names neither a built-in form nor a form file in the store."""
    form_names = list(dict.fromkeys(form.name for form in all_forms()))
    if name is None or name in form_names:
        return
    form_names += form_file_names(journal)
    if name not in form_names:
        remedy = suggest(str(name), form_names)
        raise NotFound(Fault(f"There is no form named {name}.", remedy, field="--form"))
