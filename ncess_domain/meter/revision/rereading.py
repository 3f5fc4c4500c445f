"""Finding earlier imports that took other readings from the very same source.

The same bytes can be read in two ways, as when the user corrects their time zone. A revision only
replaces the intervals that it covers, so readings that were first put at the wrong times would stay
there, and count twice. The earlier import has to be retracted instead.

A source is known here only by its digest, which each import event records. A channel is one series
of readings at a connection point, and a block is one day of an import's readings.
"""

from collections.abc import Callable, Collection, Mapping, Sequence, Set

from ncess_domain.events.metering import ReadingsImport
from ncess_domain.history.view import Entry
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.channels import NET
from ncess_domain.meter.grid import LENGTHS, Mask, has_value, repeat_columns
from ncess_domain.meter.revision.evidence import ArrivingChannels

# By point and day: which five-minute intervals have an arriving value, in any channel.
Coverage = Mapping[tuple[str, int], Mask]


def find_misread(
    imports: Sequence[Entry[ReadingsImport]],
    digests: Set[str],
    arriving: ArrivingChannels,
    coverage_on: Callable[[Collection[int]], Coverage],
    blocks: Blocks,
) -> list[Entry[ReadingsImport]]:
    """Return the imports, wholly of these sources, that stored readings which no longer arrive.

    `coverage_on` gives the arriving coverage of some days. It is costly, and seldom needed.
    """
    candidates = [entry for entry in imports if digests >= set(entry.event.file_digests)]
    days: set[int] = set()
    for entry in candidates:
        days.update(blocks.index(entry.event.index).days.tolist())
    coverage = coverage_on(days) if days else {}
    misread_sources = {
        entry.event.file_digests
        for entry in candidates
        if _has_stray_readings(entry.event, arriving, coverage, blocks)
    }
    # One reading of a source may have made two events, of new and of changed readings. Both go.
    return [entry for entry in candidates if entry.event.file_digests in misread_sources]


def _has_stray_readings(
    event: ReadingsImport, arriving: ArrivingChannels, coverage: Coverage, blocks: Blocks
) -> bool:
    """Say whether an import stored a channel that is now left out, or a time that now has none."""
    for block in map(blocks.block, event.blocks):
        stored_rows = repeat_columns(has_value(block.quality), block.minutes // LENGTHS[0])
        for number, stored in zip(block.channels.tolist(), stored_rows, strict=True):
            point, suffix = blocks.register.channels[number]
            if point not in arriving.points:
                continue
            if suffix != NET and number not in arriving.listed_until:
                return True
            covered = coverage.get((point, block.day))
            strays = stored if covered is None else stored & ~covered
            if strays.any():
                return True
    return False


def find_partly_reread(
    imports: Sequence[Entry[ReadingsImport]],
    digests: Set[str],
    points_gaining: Set[str],
    blocks: Blocks,
) -> Entry[ReadingsImport] | None:
    """Return an import that may have been misread, but can't be mended without its other sources.

    `imports` each share a source with this one. `points_gaining` get new readings from a source
    that was imported before, which shows that it is being read differently. An event doesn't say
    which of its sources gave what, so it takes all of them to replace it.
    """
    for entry in imports:
        if digests >= set(entry.event.file_digests):
            continue
        channels = blocks.index(entry.event.index).channels
        points = {blocks.register.channels[number][0] for number in channels}
        if points & points_gaining:
            return entry
    return None
