"""The Contract aggregate, which accepts or refuses a contract's events."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import WEM, Market
from ncess_domain.contract import invariants
from ncess_domain.contract.plausible_dates import plausible_dates
from ncess_domain.contract.state import ContractState
from ncess_domain.contract.terms import completed
from ncess_domain.events.base import Event, Opening
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms import contract_form
from ncess_domain.history.view import Entry


class Contract(ContractState):
    """An append is accepted only if the contract that it would leave has no new violation."""

    @staticmethod
    def market_of(opening: Mapping[str, object]) -> Market:
        """The market whose time an opening event's fields are read in."""
        form = contract_form(str(opening.get("form")).strip())
        return form.market if form else WEM

    @staticmethod
    def accept_opening(opening: Opening) -> Opening:
        """The terms with every default filled in. Raises Refusal if they don't suit their form."""
        assert isinstance(opening, ContractExecuted)
        return completed(opening)

    def violations(self) -> Iterator[Violation]:
        yield from self.common_violations()
        for invariant in invariants.ALL:
            yield from invariant(self)

    def date_violations(self, new: Iterable[Entry[Event]], today: date) -> Iterator[Violation]:
        allowed = plausible_dates(self)
        for entry in new:
            for fault in allowed.faults(entry.event, today):
                yield Violation(entry, fault)
