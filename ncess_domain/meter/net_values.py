"""Recording how many channels a table added into a point's net value, which the value can't show.

A table of readings is stored as one net value for each connection point and interval, even if it
had several channels (series) there. If one table had two channels and a later one has only one, the
load seems to fall though nothing was switched off. `Meter.unevenly_netted` uses these counts to
find such points, so that money which rests on comparing their readings can wait.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple, Self

from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import NET


class NetChannelCount(NamedTuple):
    """This says how many channels one table added into a point's net value, and over what time."""

    point: str
    channels: int
    start: datetime
    until: datetime

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read an import event's text, such as "2 2025-10-01T00:00 2025-10-02T00:00 8001000001"."""
        channels, start, until, point = text.split(" ", 3)
        return cls(
            point, int(channels), datetime.fromisoformat(start), datetime.fromisoformat(until)
        )

    def __str__(self) -> str:
        """Write the text that an import event stores, and `parse` reads."""
        start = self.start.isoformat(timespec="minutes")
        until = self.until.isoformat(timespec="minutes")
        return f"{self.channels} {start} {until} {self.point}"


NetsByImport = dict[
    str, list[NetChannelCount]
]  # one point's counts, by the name of the import event


def varying_nets(
    imports: Sequence[Entry[ReadingsImport]], blocks: Blocks
) -> dict[str, NetsByImport]:
    """Return the counts at each point whose tables didn't all add up as many channels."""
    nets_by_point: dict[str, NetsByImport] = defaultdict(dict)
    for entry in imports:
        for net in map(NetChannelCount.parse, entry.event.net_of or ()):
            nets_by_point[net.point].setdefault(entry.name, []).append(net)
    if not nets_by_point:
        return {}

    # An event lists only the points at which it added several channels, so its others had one.
    for entry in imports:
        if not entry.event.layouts:
            continue  # it was stored by a release that didn't count channels, and shows nothing
        for point in _points_with_net_values(entry.event, blocks):
            if point in nets_by_point:
                one_channel = NetChannelCount(point, 1, entry.event.from_, entry.event.until)
                nets_by_point[point].setdefault(entry.name, [one_channel])
    return {point: nets for point, nets in nets_by_point.items() if _counts_differ(nets)}


def _points_with_net_values(event: ReadingsImport, blocks: Blocks) -> Iterator[str]:
    for number in blocks.index(event.index).channels.tolist():
        point, suffix = blocks.register.channels[number]
        if suffix == NET:
            yield point


def _counts_differ(nets_by_import: NetsByImport) -> bool:
    counts = {net.channels for nets in nets_by_import.values() for net in nets}
    return len(counts) > 1
