"""Compares one contract's items of attention with those of an earlier time.

Items are matched by their kind and subject, so a later due date or a new amount is no change.
Several items may share a kind and a subject, as two findings about one event do. They are then
matched one for one, and only those left over are new or cleared.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from projections.attention.items import AttentionItem
from projections.attention.kinds import AttentionKind


class AttentionChanges(NamedTuple):
    """Holds the items that only one of two lists has, each in its own list's order."""

    new: Sequence[AttentionItem]
    cleared: Sequence[AttentionItem]


def changes_between(
    earlier: Sequence[AttentionItem], later: Sequence[AttentionItem]
) -> AttentionChanges:
    """Return the items that have appeared, and those that have gone."""
    # Pair the identical items first, so that what is left over is the item that really differs.
    unmatched = _without_pairs(earlier, later, _identity)
    return _without_pairs(unmatched.cleared, unmatched.new, _kind_and_subject)


def _kind_and_subject(item: AttentionItem) -> Hashable:
    return item.kind, item.subject


def _identity(item: AttentionItem) -> Hashable:
    """Return what tells an item from the others of its kind and subject."""
    # Two findings about one event may differ in nothing but their words.
    words = item.what if item.kind is AttentionKind.FINDING else None
    return item.kind, item.subject, item.duty, item.since, item.due, words


def _without_pairs(
    earlier: Sequence[AttentionItem],
    later: Sequence[AttentionItem],
    key: Callable[[AttentionItem], Hashable],
) -> AttentionChanges:
    """Pair earlier and later items that have the same key, and return those without a partner."""
    unpaired_positions: dict[Hashable, list[int]] = defaultdict(list)  # in `earlier`
    for position, item in enumerate(earlier):
        unpaired_positions[key(item)].append(position)
    new = []
    for item in later:
        if partners := unpaired_positions[key(item)]:
            partners.pop(0)
        else:
            new.append(item)
    left_over = sorted(position for group in unpaired_positions.values() for position in group)
    return AttentionChanges(new, [earlier[position] for position in left_over])
