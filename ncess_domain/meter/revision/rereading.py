"""Finding earlier imports that read the same source file differently from the new import.

A user may import a file, notice that the time zone was wrong, and import it again. The new
("arriving") readings replace only the intervals that they cover, so readings that were first put at
the wrong times would stay there, and count twice. The earlier import has to be retracted instead.

A source is known here only by its digest (hash), and `digests` are those of the new import's
sources. `blocks` loads the stored readings, and its register names each numbered channel. A channel
is one series of readings at a connection point, and a block is one day of an import's readings.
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
    """Return the earlier imports that stored readings which the new import doesn't give.

    Only an import whose sources are all being imported again is considered.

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
    # Importing a file once may have made two events, one of new readings and one of revised
    # readings. If either has strays, return both.
    return [entry for entry in candidates if entry.event.file_digests in misread_sources]


def _has_stray_readings(
    event: ReadingsImport, arriving: ArrivingChannels, coverage: Coverage, blocks: Blocks
) -> bool:
    """Say whether an earlier import stored a channel, or a time, that the new import lacks.

    Points that the new import doesn't have at all are ignored.
    """
    for block in map(blocks.block, event.blocks):
        # For each channel, mark the five-minute intervals (LENGTHS[0]) that have a stored value.
        stored_rows = repeat_columns(has_value(block.quality), block.minutes // LENGTHS[0])
        for number, stored in zip(block.channels.tolist(), stored_rows, strict=True):
            point, suffix = blocks.register.channels[number]
            if point not in arriving.points:
                continue
            # `listed_until` has every channel that the new import lists. NET stands for a point's
            # readings that belong to no named channel, so only their times are compared.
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
    """Return an earlier import that may be misread but can't be replaced, or None if none is.

    Each of `imports` shares a source with the new import. `points_gaining` get new readings from a
    source that was imported before, which shows that it is now being read differently. An event
    doesn't say which of its sources gave which readings, so it can be replaced only if all of its
    sources are imported again.
    """
    for entry in imports:
        if digests >= set(entry.event.file_digests):
            continue  # all its sources are here, so `find_misread` deals with it
        channels = blocks.index(entry.event.index).channels
        points = {blocks.register.channels[number][0] for number in channels}
        if points & points_gaining:
            return entry
    return None
