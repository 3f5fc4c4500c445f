"""What an append or an import did, or on a dry run would do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Receipt:
    dry_run: bool
    recorded: Sequence[Mapping[str, Any]]  # contract, version, type, name, at and future
    skipped: int  # events that were already held
    warnings: Sequence[str]
    flags: Sequence[Mapping[str, Any]]  # new findings: contract, ref, clause and message
    status_changes: Sequence[Mapping[str, Any]]  # contract, as_at, figure, before and after
    heads: Mapping[str, str] = field(default_factory=dict)  # each contract's new head hash
    readings: Mapping[str, int] = field(default_factory=dict)  # new, held, changed and skipped
