"""The reports of a contract, whatever its form."""

from collections.abc import Iterator

from ncess.reports import Reports, money, obligations, service, status
from ncess.reports.moves import Move
from ncess.results import Sheet
from projections.contract.replay import Replay


def _explain(replay: Replay, subject: str) -> Sheet:
    from ncess.reports.explain.contract import explain

    return explain(replay, subject)


def _moves(before: Replay, after: Replay) -> Iterator[Move]:
    from ncess.reports.contract_moves import moves

    return moves(before, after)


REPORTS = Reports(
    replay=Replay,
    explain=_explain,
    moves=_moves,
    by_name={
        "status": status.status,
        "conditions": obligations.conditions,
        "msq": obligations.msq,
        "security": money.security,
        "availability": service.availability,
        "termination": obligations.termination,
        "deadlines": obligations.deadlines,
        "findings": obligations.findings,
        "decisions": obligations.decisions,
        "baselines": service.baselines,
        "delivery": service.delivery,
        "tests": service.tests,
        "coverage": service.coverage,
        "payments": money.payments,
        "invoices": money.invoices,
        "liability": money.liability,
        "sensitivity": money.sensitivity,
    },
)
