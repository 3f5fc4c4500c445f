"""The Facility aggregate, which accepts or refuses a facility's events."""

from collections.abc import Iterator, Mapping

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Opening
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.facility import invariants
from ncess_domain.facility.state import FacilityState
from ncess_domain.facility.terms import completed


class Facility(FacilityState):
    """An append is accepted only if the facility that it would leave has no new violation."""

    @staticmethod
    def market_of(opening: Mapping[str, object]) -> Market:
        return WEM

    @staticmethod
    def accept_opening(opening: Opening) -> Opening:
        """The registration with every default filled in. Raises Refusal if it is unsound."""
        assert isinstance(opening, FacilityRegistered)
        return completed(opening)

    def violations(self) -> Iterator[Violation]:
        yield from self.common_violations()
        for invariant in invariants.ALL:
            yield from invariant(self)
