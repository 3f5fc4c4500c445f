"""Remembers what each person has previewed, so that just that is recorded, and only once.

A preview is known by a random token. It doesn't hold its plan, which may be large. It holds the
plan's outline instead, by which a plan that is made again can be seen to be the same. A contract's
head is the hash of its last record, or "" if it has none.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from hashlib import sha256
from threading import Lock
from typing import NamedTuple, Self

from ncess.commands.append import Plan
from ncess.render.blocks import Page, Place
from ncess.web.editing.guards import Forbidden
from ncess.web.editing.posted import Posted
from ncess_domain.calendar import WEM
from ncess_domain.faults import Fault

LIFETIME = timedelta(hours=1)  # after which a preview is worked out again before it is recorded
MOST_PREVIEWS = 200  # the oldest are forgotten first


class Outline(NamedTuple):
    """An outline tells one plan from another: by the histories it builds on, and what it adds."""

    heads: Mapping[str, str]  # by contract
    versions: Mapping[str, int]  # by contract
    additions: str  # a hash of the new events, which name their files and readings by digest

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Return a plan's outline."""
        histories = [admission.history for admission in plan.admissions]
        additions = sha256()
        for admission in plan.admissions:
            for record in admission.admitted:
                event = record.event
                addition = record.contract, type(event).__name__, event.model_dump_json()
                additions.update(repr(addition).encode())
        return cls(
            {old.id: old.records[-1].hash if old.records else "" for old in histories},
            {old.id: old.version for old in histories},
            additions.hexdigest(),
        )


@dataclass
class Preview:
    """A preview is one dry run that a person was shown, and may record."""

    user: str
    place: Place  # of its job, with the contract
    posted: Posted
    made_at: datetime
    outline: Outline
    page: Page  # without its buttons
    recorded_page: Page  # to show once it is recorded
    token: str = field(default_factory=lambda: secrets.token_hex(16))
    is_recorded: bool = False
    lock: Lock = field(default_factory=Lock)  # held while it is recorded, against a double click

    def has_expired(self, now: datetime) -> bool:
        """Say whether it is too old to rely on. What is late or due can change at midnight."""
        is_another_day = WEM.local(now).date() != WEM.local(self.made_at).date()
        return is_another_day or now - self.made_at > LIFETIME


class Previews:
    """Holds the latest previews of all users. Threads may share it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._by_token: dict[str, Preview] = {}  # the oldest first

    def add(self, preview: Preview) -> None:
        """Remember a preview, and forget the oldest if there are too many."""
        with self._lock:
            self._by_token[preview.token] = preview
            if len(self._by_token) > MOST_PREVIEWS:
                del self._by_token[next(iter(self._by_token))]

    def find(self, token: str, user: str) -> Preview | None:
        """Return a preview, or None if it is forgotten. Refuse one that is another user's."""
        with self._lock:
            preview = self._by_token.get(token)
        if preview and preview.user != user:
            problem = "Someone else made this preview, and only they can see or record it."
            raise Forbidden(Fault(problem, "Fill in the form yourself."))
        return preview
