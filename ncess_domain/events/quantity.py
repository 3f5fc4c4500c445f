"""Defines the events that change the Maximum Service Quantity (MSQ).

The MSQ is the MW that the provider has promised, and is paid for keeping available. AEMO, the
market operator, may cut it by notice, and may later restore it. Only the parties' agreement can
take it above the figure in the Contract Details, which are the terms as signed.

A class's docstring is printed as help, as is each field's `about(description, default)`. Every
event has an `at`, when it was notified. A `Period` adds `from` and `until`, and a `Change` adds
`from`, when it takes effect. (`from_field` declares that field, which Python spells `from_`.) A
`FormalNotice` takes effect only when it is received. The class attributes are facts about the type:

- `reaches_back`: whether the event is evidence about the time before it was notified. One report
  asks whether AEMO's past decisions were justified, and uses such later evidence (TO_ANY_TIME). It
  ignores a party's later act, such as a notice, which can't justify an earlier decision (NEVER).
- `moves_payment`: whether the provider's earnings can depend on it.
- `cites`: any extra topics for which reports quote a clause when this event occurs, so that the
  contract must define those clauses. No event here has any.
- `alters_the_contract`: whether it changes the signed terms. If so, it is refused when it is dated
  before the contract was signed.
- `example`: its fields in YAML, for the help.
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

    msq_change: ClassVar[str]  # the label for this event in the report of the MSQ's history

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

    # The "form" is the standard contract, and each of these clauses gives AEMO a power to cut the
    # MSQ. 3.7 applies if the provider misses a condition that it had to meet before service began,
    # and 13.4 if it performs poorly. "test" applies if a `ReserveTested` event shows too few MW.
    clause: ReductionClause = about("The clause whose power AEMO used, or the word test")


class MSQIncreaseRequested(Event):
    """The provider asked for a reduced MSQ to be raised."""

    example = "mw: 8"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    mw: PositiveMegawatts = about("The MSQ asked for")


class MSQIncreased(MSQChange):
    """AEMO raised a reduced MSQ, at most to the one that the parties agreed."""

    alters_the_contract = True
    example = "mw: 8, from: 2026-12-01"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
    msq_change = "increase"


# This is an agreement and not a notice from AEMO, so it isn't an `MSQChange`, though it has the
# same `msq_change` and `mw`.
class MSQVaried(Change):
    """The parties agreed a new MSQ, in place of the one that was signed for."""

    alters_the_contract = True
    example = "from: 2027-01-01 08:00, mw: 9, reason: Deed of variation"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
    msq_change: ClassVar[str] = "variation"

    mw: PositiveMegawatts = about("The new MSQ")


# Some contracts let the provider offer less than the MSQ for a while, and be paid for that much.
# That lower figure is the "dynamic Service Quantity". Trading Intervals are the market's time
# slots.
class ServiceQuantityDeclared(Period):
    """The provider declared its dynamic Service Quantity for some Trading Intervals."""

    example = "from: 2026-11-02 10:00, until: 2026-11-02 12:00, mw: 6"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    mw: Megawatts = about("The quantity, at most the MSQ")


# Some contracts buy MW that stand by for emergencies, called the reserve. If a test of the reserve
# reaches too few MW, AEMO may cut the MSQ.
class ReserveTested(Event):
    """The provider tested the reserve."""

    example = "mw: 90"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    mw: Megawatts = about("What the test reached")
