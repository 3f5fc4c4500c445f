"""Defines the events that change the Maximum Service Quantity (MSQ).

The MSQ is the MW that the provider has promised, and is paid for keeping available. AEMO, the
market operator, may cut it by notice, and may later restore it. Only the parties' agreement can
take it above the figure in the Contract Details, which are the terms as signed.

A class's docstring and its `about(...)` descriptions are printed as help. Its plain attributes
are facts about the type: `reaches_back` says whether it can bear on a time before it was given,
`moves_payment` whether earnings can depend on it, and `cites` which codes its reports need a
clause for. `base.Event` explains the rest.
"""

from typing import ClassVar

from ncess_domain.events.base import (
    Change,
    Event,
    FormalNotice,
    Period,
    ReachesBack,
    about,
    from_field,
)
from ncess_domain.values import Megawatts, Moment, PositiveMegawatts, ReductionClause


class MSQChange(FormalNotice):
    """This is the base of the notices by which AEMO sets a new MSQ."""

    msq_change: ClassVar[str]  # what the report of the MSQ calls such a change

    mw: PositiveMegawatts = about("The new MSQ")
    from_: Moment | None = from_field("It holds from the later of this and its receipt", None)


class MSQReduced(MSQChange):
    """AEMO cut the MSQ: for a missed condition, for poor performance, or after a reserve test."""

    alters_the_contract = True
    example = "mw: 6, clause: 3.7"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
    msq_change = "reduction"

    clause: ReductionClause = about("The form's power that AEMO used: 3.7, 13.4 or test")


class MSQIncreaseRequested(Event):
    """The provider asked for a reduced MSQ to be raised."""

    example = "mw: 8"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    mw: PositiveMegawatts = about("The MSQ asked for")


class MSQIncreased(MSQChange):
    """AEMO raised a reduced MSQ, at most to the one in the Contract Details."""

    alters_the_contract = True
    example = "mw: 8, from: 2026-12-01"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
    msq_change = "increase"


class MSQVaried(Change):
    """The parties agreed a new MSQ, in place of the one in the Contract Details."""

    alters_the_contract = True
    example = "from: 2027-01-01 08:00, mw: 9, reason: Deed of variation"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
    msq_change: ClassVar[str] = "variation"

    mw: PositiveMegawatts = about("The new MSQ")


class ServiceQuantityDeclared(Period):
    """The provider declared its dynamic Service Quantity for some Trading Intervals."""

    example = "from: 2026-11-02 10:00, until: 2026-11-02 12:00, mw: 6"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    mw: Megawatts = about("The quantity, at most the MSQ")


class ReserveTested(Event):
    """The provider tested the reserve."""

    example = "mw: 90"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    mw: Megawatts = about("What the test reached")
