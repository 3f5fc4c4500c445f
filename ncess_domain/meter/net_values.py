"""What a table's net value was added up from, which the value itself doesn't show."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, Self

from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import NET


class NetOf(NamedTuple):
    """How many channels one table added into a point's net value, over the time that it covers."""

    point: str
    channels: int
    start: datetime
    until: datetime

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read one from the text that an import's event holds."""
        channels, start, until, point = text.split(" ", 3)
        return cls(
            point, int(channels), datetime.fromisoformat(start), datetime.fromisoformat(until)
        )

    def __str__(self) -> str:
        start, until = (moment.isoformat(timespec="minutes") for moment in (self.start, self.until))
        return f"{self.channels} {start} {until} {self.point}"


def varying_nets(
    imports: Sequence[Entry[ReadingsImport]], blocks: Blocks
) -> dict[str, dict[str, list[NetOf]]]:
    """Return each import's net values, by its name, at each point whose tables aren't all alike."""
    nets: dict[str, dict[str, list[NetOf]]] = defaultdict(dict)
    for entry in imports:
        for net in map(NetOf.parse, entry.event.net_of or ()):
            nets[net.point].setdefault(entry.name, []).append(net)
    # An import that kept no layout is from a release that didn't count a table's channels.
    for entry in (entry for entry in imports if nets and entry.event.layouts):
        for number in blocks.index(entry.event.index).channels.tolist():
            point, channel = blocks.register.channels[number]
            if channel == NET and point in nets:
                single = NetOf(point, 1, entry.event.from_, entry.event.until)
                nets[point].setdefault(entry.name, [single])
    return {
        point: by_import
        for point, by_import in nets.items()
        if len({net.channels for listed in by_import.values() for net in listed}) > 1
    }
