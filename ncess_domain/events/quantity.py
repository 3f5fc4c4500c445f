"""Changes to the Maximum Service Quantity (MSQ)."""

from ncess_domain.events.base import Change, Event, FormalNotice, Period, about, from_field
from ncess_domain.values import Megawatts, Moment, PositiveMegawatts, ReductionClause


class MSQChange(FormalNotice):
    mw: PositiveMegawatts = about("The new MSQ")
    from_: Moment | None = from_field("It holds from the later of this and its receipt", None)


class MSQReduced(MSQChange):
    """AEMO cut the MSQ: for a missed condition, for poor performance, or after a reserve test."""

    alters_the_contract = True
    example = "mw: 6, clause: 3.7"

    clause: ReductionClause = about("The form's power that AEMO used: 3.7, 13.4 or test")


class MSQIncreaseRequested(Event):
    """The provider asked for a reduced MSQ to be raised."""

    example = "mw: 8"

    mw: PositiveMegawatts = about("The MSQ asked for")


class MSQIncreased(MSQChange):
    """AEMO raised a reduced MSQ, at most to the one in the Contract Details."""

    alters_the_contract = True
    example = "mw: 8, from: 2026-12-01"


class MSQVaried(Change):
    """The parties agreed a new MSQ, in place of the one in the Contract Details."""

    alters_the_contract = True
    example = "from: 2027-01-01 08:00, mw: 9, reason: Deed of variation"
    mw: PositiveMegawatts = about("The new MSQ")


class ServiceQuantityDeclared(Period):
    """The provider declared its dynamic Service Quantity for some Trading Intervals."""

    example = "from: 2026-11-02 10:00, until: 2026-11-02 12:00, mw: 6"

    mw: Megawatts = about("The quantity, at most the MSQ")


class ReserveTested(Event):
    """The provider tested the reserve."""

    example = "mw: 90"

    mw: Megawatts = about("What the test reached")
