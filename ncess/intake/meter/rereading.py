"""Finding the imports that read these same files otherwise: by other flags, or an older release."""

from collections.abc import Sequence, Set

from ncess.intake.meter.incoming import IncomingReadings
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import LENGTHS, has_value, widened


def misread_before(
    imports: Sequence[Entry[ReadingsImport]],
    digests: Set[str],
    arrivals: IncomingReadings,
    blocks: Blocks,
) -> list[Entry[ReadingsImport]]:
    """Find the imports of these files alone that stored something which the files no longer give.

    That is a value at a time when they now give none, or a channel that they now leave out. No
    revision would replace either, so the import itself has to go.
    """
    own = [entry for entry in imports if digests >= {*entry.event.file_digests}]
    days = {day for entry in own for day in blocks.index(entry.event.index).days.tolist()}
    valued = arrivals.valued(days) if days else {}

    def has_strays(entry: Entry[ReadingsImport]) -> bool:
        for block in map(blocks.block, entry.event.blocks):
            cells = widened(has_value(block.quality), block.minutes // LENGTHS[0])
            for number, row in zip(block.channels.tolist(), cells, strict=True):
                point, name = blocks.register.channels[number]
                if point not in arrivals.points:
                    continue
                now = valued.get((point, block.day))
                left_out = name != NET and number not in arrivals.listed_until
                if left_out or (row if now is None else row & ~now).any():
                    return True
        return False

    misread = {entry.event.file_digests for entry in own if has_strays(entry)}
    return [entry for entry in own if entry.event.file_digests in misread]
