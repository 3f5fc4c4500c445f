"""When the service is owed, and when it wasn't there."""

from collections.abc import Iterator

from ncess_domain.events.base import Change, Event, OpenPeriod, Period, ServiceDays, about
from ncess_domain.faults import Fault
from ncess_domain.values import Day, Megawatts, Moment, Text, Window


class ServiceWindowsPublished(Event):
    """AEMO set the Service Period of some days, in place of the standing window."""

    example = "days: {2026-10-03: 16:30-20:30}"

    days: dict[Day, Window] = about("Each Trading Day and its window")

    def faults(self) -> Iterator[Fault]:
        if not self.days:
            yield Fault("No day is given.", "Write {2026-10-03: 16:30-20:30}.", field="days")

    def days_of_service(self) -> Iterator[ServiceDays]:
        for day in sorted({min(self.days), max(self.days)}) if self.days else ():
            yield ServiceDays.on("days", day)


class UnavailabilityNotified(OpenPeriod):
    """The provider said that the service was, or will be, unavailable."""

    example = "from: 2026-11-20, until: 2026-11-21, cause: Controller fault"

    cause: Text | None = about("The cause that the notice gave", None)
    expected_until: Moment | None = about("An estimate of its end, which ends nothing", None)


class AvailabilityRestored(Change):
    """The provider said that the service is back. It ends each outage running at `from`."""

    example = "from: 2026-11-21 14:00"


class CommunicationLost(OpenPeriod):
    """AEMO lost communication with, or visibility of, the equipment."""

    example = "from: 2026-12-03 18:10, until: 2026-12-03 19:10"


class CommunicationRestored(Change):
    """Communication came back. It ends each loss running at `from`."""

    example = "from: 2026-12-03 19:10"


class UnavailabilityDetermined(OpenPeriod):
    """AEMO determined that the MSQ couldn't be provided. Only interim reserve may omit `until`."""

    example = "from: 2027-01-20 19:30, until: 2027-01-20 20:30, reason: Site offline"


class AvailabilityDetermined(Change):
    """AEMO considers the service available again after a failed test."""

    example = "from: 2027-02-17 17:30"


class MaintenanceApproved(Period):
    """AEMO approved maintenance, which excuses the intervals wholly inside it."""

    example = "from: 2026-12-07, until: 2026-12-11"


class CommissioningTestHeld(Period):
    """The equipment was under a Commissioning Test Plan."""

    example = "from: 2026-10-05 09:00, until: 2026-10-05 19:00"


class ReserveAvailabilityAdvised(Change):
    """The provider advised how much of the reserve is available, until its next advice."""

    example = "from: 2027-02-04 15:00, mw: 89"

    mw: Megawatts = about("What is available")
