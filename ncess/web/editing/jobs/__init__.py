"""Gathers the jobs that can be done in the browser. Each module here lists its own in JOBS."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from ncess.render.blocks import PlaceKind
from ncess.web.editing.job import Job


@cache
def all_jobs() -> Mapping[PlaceKind, Job]:
    """Return every job, by the kind of place where it is done."""
    jobs: dict[PlaceKind, Job] = {}
    for module in iter_modules(__path__):
        jobs |= import_module(f"{__name__}.{module.name}").JOBS
    return jobs
