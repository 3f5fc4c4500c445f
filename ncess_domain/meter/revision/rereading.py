"""Finding earlier imports that read the same source file differently from the new import.

A user may import a file, notice that the time zone was wrong, and import it again. The new
("arriving") readings replace only the intervals that they cover, so readings that were first put at
the wrong times would stay there, and count twice. The earlier import has to be retracted instead.

A source is known here only by its digest (hash), and `digests` are those of the new import's
sources. `blocks` loads the stored readings, and its register names each numbered channel. A channel
is one series of readings at a connection point, and a block is one day of an import's readings.
`blocks.index(event.index)` loads an import's table of contents, which lists its days and channels.
A day is a date's ordinal. A "stray" is a stored reading that the new import doesn't cover.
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

    `coverage_on` gives the arriving coverage of some days. It is costly, so it is called only if
    there is an earlier import to check.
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
        # For each channel, mark the five-minute intervals that have a stored value. A block of
        # half hours, say, has each of its columns repeated six times.
        intervals_per_column = block.minutes // LENGTHS[0]  # the shortest length is five minutes
        stored_rows = repeat_columns(has_value(block.quality), intervals_per_column)
        for number, stored in zip(block.channels.tolist(), stored_rows, strict=True):
            point, suffix = blocks.register.channels[number]
            if point not in arriving.points:
                continue
            # The keys of `listed_until` are the numbers of all the channels in the new import. A
            # suffix is a channel's name, such as E1. NET stands for a point's total, which belongs
            # to no named channel, so only its times are compared.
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

    Each of `imports` shares a source with the new import. `points_gaining` are the points that get
    new readings from a source that was imported before, which shows that the source is now being
    read differently. An event doesn't say which of its sources gave which readings, so it can be
    replaced only if all of its sources are imported again.
    """
    for entry in imports:
        if digests >= set(entry.event.file_digests):
            continue  # all its sources are here, so `find_misread` deals with it
        channels = blocks.index(entry.event.index).channels
        named_channels = (blocks.register.channels[number] for number in channels)
        points = {point for point, _suffix in named_channels}
        if points & points_gaining:
            return entry
    return None
