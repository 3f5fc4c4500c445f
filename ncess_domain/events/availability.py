"""Defines the events that say when the service is owed, and when it wasn't available.

AEMO, the market operator, pays the provider for being available in a window of each day, the
Service Period. An unavailable interval earns nothing, and too many let AEMO terminate. The MSQ is
the MW that the provider has promised. A `Period` has `from` and `until`, an `OpenPeriod` may leave
out `until`, and a `Change` has only `from`.

The standing window is the contract's usual hours of service, and a Trading Day is the market's day.
Interim reserve is a type of contract that keeps some MW, the reserve, ready for emergencies. A
Commissioning Test Plan covers the trial running of new or changed equipment.

`about(description, default)` declares a field, which is required if it has no default. Those
descriptions, the class's docstring and its `example` are printed as help. The other attributes are
settings for the whole type:

- `reaches_back` is for the report that checks AEMO's past decisions with hindsight. Suppose that
  AEMO decides on 10 March, and the event is dated 12 March. With TO_ITS_START, the check uses the
  event only if its `from` is before the decision. With TO_ANY_TIME, the check always uses it.
- `moves_payment` says whether earnings can depend on the event. If they can, and its date looks
  mistyped, then payment is held up.
- `cites` lists the codes that reports use to look up a contract clause for the event. For example,
  an interval lost to a notified outage is reported with the clause for `Cause.NOTIFIED`. Any type
  of contract that allows the event must supply those clauses.
"""

from collections.abc import Iterator

from ncess_domain.codes import Cause, Topic
from ncess_domain.events.base import (
    Change,
    Event,
    OpenPeriod,
    Period,
    ReachesBack,
    ServiceDays,
    about,
)
from ncess_domain.faults import Fault
from ncess_domain.values import Day, Megawatts, Moment, Text, Window


class ServiceWindowsPublished(Event):
    """AEMO set the Service Period of some days, in place of the standing window."""

    example = "days: {2026-10-03: 16:30-20:30}"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    days: dict[Day, Window] = about("Each Trading Day and its window")

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no day is given."""
        if not self.days:
            yield Fault("No day is given.", "Write {2026-10-03: 16:30-20:30}.", field="days")

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the days to be checked against the contract's dates, to catch a mistyped year.

        The first and the last are enough: if both are plausible, so are the days between.
        """
        if not self.days:
            return
        for day in sorted({min(self.days), max(self.days)}):
            yield ServiceDays.on(field="days", moment=day)


class UnavailabilityNotified(OpenPeriod):
    """The provider said that the service was, or will be, unavailable."""

    example = "from: 2026-11-20, until: 2026-11-21, cause: Controller fault"
    reaches_back = ReachesBack.TO_ITS_START
    moves_payment = True
    cites = (Cause.NOTIFIED,)

    cause: Text | None = about("The cause that the notice gave", None)
    expected_until: Moment | None = about("An estimate of its end, which ends nothing", None)


class AvailabilityRestored(Change):
    """The provider said that the service is back. It ends each outage running at `from`."""

    example = "from: 2026-11-21 14:00"
    reaches_back = ReachesBack.TO_ITS_START
    moves_payment = True
    cites = ()


class CommunicationLost(OpenPeriod):
    """AEMO lost communication with, or visibility of, the equipment."""

    example = "from: 2026-12-03 18:10, until: 2026-12-03 19:10"
    reaches_back = ReachesBack.TO_ITS_START
    moves_payment = True
    cites = (Cause.NO_VISIBILITY,)


class CommunicationRestored(Change):
    """Communication came back. It ends each loss running at `from`."""

    example = "from: 2026-12-03 19:10"
    reaches_back = ReachesBack.TO_ITS_START
    moves_payment = True
    cites = ()


class UnavailabilityDetermined(OpenPeriod):
    """AEMO determined that the MSQ couldn't be provided. Only interim reserve may omit `until`."""

    example = "from: 2027-01-20 19:30, until: 2027-01-20 20:30, reason: Site offline"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = (Cause.DETERMINED,)


class AvailabilityDetermined(Change):
    """AEMO considers the service available again after a failed test."""

    example = "from: 2027-02-17 17:30"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()


class MaintenanceApproved(Period):
    """AEMO approved maintenance, which excuses the intervals wholly inside it."""

    example = "from: 2026-12-07, until: 2026-12-11"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = (Topic.MAINTENANCE,)


class CommissioningTestHeld(Period):
    """The equipment was under a Commissioning Test Plan."""

    example = "from: 2026-10-05 09:00, until: 2026-10-05 19:00"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = (Cause.COMMISSIONING,)


class ReserveAvailabilityAdvised(Change):
    """The provider advised how much of the reserve is available, until its next advice."""

    example = "from: 2027-02-04 15:00, mw: 89"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    mw: Megawatts = about("What is available")
