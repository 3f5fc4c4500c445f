"""Answers `status` and `report`, for the Python API, the server and the audit pack.

Each contract is viewed with the user's options, and its entry in the catalogue lays out its
report. One contract's report is then headed as it is. The reports of all contracts are first
combined into one.
"""

from datetime import datetime

from ncess.queries.options import NO_FILTER, ContractFilter, ViewOptions
from ncess.queries.viewpoint import load_viewpoint
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.journal import Journal


def answer_report(
    journal: Journal,
    name: str,
    contract: str | None,
    scope: Scope,
    options: ViewOptions,
    now: datetime,
    *,
    contract_filter: ContractFilter = NO_FILTER,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Return a report of the catalogue: for one contract or, given None, for all that have it.

    All contracts are replayed in `jobs` processes, or by the Dask cluster at `scheduler`.
    """
    contract_filter.refuse_beside(contract)
    if contract is not None:
        return load_viewpoint(journal, contract, options, now).report(name, scope)

    # These are imported late, so that one contract's status starts without the workers.
    from ncess.queries.combined import combined_report
    from ncess.queries.every_contract import EveryContract
    from ncess.queries.workers import Workers

    contracts = EveryContract(journal, options, now, Workers(jobs, scheduler), contract_filter)
    return combined_report(contracts, name, scope)
