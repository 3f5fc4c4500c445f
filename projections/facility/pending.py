"""A facility's duties that have no fixed day, and are still to be done."""

from ncess_domain.forms.codes import Duty
from projections.duties import Pending, oldest_first, unanswered
from projections.facility.replay import FacilityReplay


def pending(replay: FacilityReplay) -> list[Pending]:
    return oldest_first(unanswered(replay.facility, Duty.PARTICIPANT_ANSWER))
