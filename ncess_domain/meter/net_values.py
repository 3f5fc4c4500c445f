"""Recording how many channels were added together to make each point's stored readings.

A connection point is a metered site, and may have several channels, such as general load and hot
water. When a table of readings is imported, a point's channels are added into one net value for
each interval. If one table had two channels and a later table has only one, the load seems to fall
though nothing was switched off. The net values can't show this, so the import event records the
counts. `Meter.unevenly_netted` uses the counts to find such points. A payment isn't treated as
final if it compares one table's readings with the other's.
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
    channels: int  # how many were added together
    start: datetime
    until: datetime

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read one item of an import event's `net_of` field: the count, start, end and point.

        An example is "2 2025-10-01T00:00 2025-10-02T00:00 8001000001".
        """
        channels, start, until, point = text.split(" ", 3)
        return cls(
            point, int(channels), datetime.fromisoformat(start), datetime.fromisoformat(until)
        )

    def __str__(self) -> str:
        """Write the text that an import event stores, and `parse` reads."""
        start = self.start.isoformat(timespec="minutes")
        until = self.until.isoformat(timespec="minutes")
        return f"{self.channels} {start} {until} {self.point}"


# One point's counts, by the name of the import event.
NetsByImport = dict[str, list[NetChannelCount]]


def varying_nets(
    imports: Sequence[Entry[ReadingsImport]], blocks: Blocks
) -> dict[str, NetsByImport]:
    """Return the counts of each point whose number of channels varies from table to table.

    `blocks` is the store of the imports' readings.
    """
    nets_by_point: dict[str, NetsByImport] = defaultdict(dict)
    for entry in imports:
        for net in map(NetChannelCount.parse, entry.event.net_of or ()):
            nets_by_point[net.point].setdefault(entry.name, []).append(net)
    if not nets_by_point:  # no table added channels together, so no count can vary
        return {}

    # An event's `net_of` lists only the points that had several channels. For each of those
    # points, add a count of 1 for any other import that stored net values without listing it.
    for entry in imports:
        # An event with no `layouts` (notes of how its files were read) was stored by a release that
        # didn't count channels either, so its counts are unknown.
        if not entry.event.layouts:
            continue
        for point in _points_with_net_values(entry.event, blocks):
            if point in nets_by_point:
                one_channel = NetChannelCount(point, 1, entry.event.from_, entry.event.until)
                nets_by_point[point].setdefault(entry.name, [one_channel])
    return {point: nets for point, nets in nets_by_point.items() if _counts_differ(nets)}


def _points_with_net_values(event: ReadingsImport, blocks: Blocks) -> Iterator[str]:
    """Yield each point for which an import stored net values, and not separate channels."""
    contents = blocks.index(event.index)  # load the import's stored table of contents
    for number in contents.channels.tolist():
        point, channel_name = blocks.register.channels[number]  # look up the numbered channel
        if channel_name == NET:  # the name under which a table's net values are stored
            yield point


def _counts_differ(nets_by_import: NetsByImport) -> bool:
    counts = {net.channels for nets in nets_by_import.values() for net in nets}
    return len(counts) > 1
