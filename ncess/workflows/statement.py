"""`ncess reconcile` against a statement: a table of what was earned in each month, week or day.

It may come from the other party, or from the spreadsheet that a team is leaving. This module reads
the file, and `reports.statement` compares it. `ours` is our own contract, as at the time that the
user asked about, and `scope` is the user's --from and --to.
"""

from dataclasses import replace
from functools import partial

from ncess.intake.statement.layout import StatementLayout
from ncess.intake.statement.rows import read_statement
from ncess.intake.text import FilePath, file_name
from ncess.queries.viewpoint import Viewpoint
from ncess.reports.scope import Scope
from ncess.reports.statement import statement_report
from ncess.results import Report
from ncess_domain.faults import Fault, Refusal
from projections.contract.payments.earnings import period_start
from projections.contract.replay import Replay


def reconcile_statement(
    ours: Viewpoint, path: FilePath, layout: StatementLayout, their_name: str | None, scope: Scope
) -> Report:
    """List the periods whose amounts differ from ours, with what would explain each.

    `their_name` is the contract's name in the statement, if that isn't its name in the store.
    """
    replay = ours.replay
    if not isinstance(replay, Replay):
        problem = (
            f"It is a statement of money, and {ours.history.id} is a facility, which earns none."
        )
        remedy = "Name a contract, or give the other party's backup or a register of events."
        raise Refusal(Fault(problem, remedy, file_name(path)))
    first_day_of = partial(period_start, replay.contract)
    statement = read_statement(path, layout, their_name or ours.history.id, first_day_of)
    report = statement_report(
        replay, ours.history, ours.measurements, statement.length, statement.amounts, scope
    )
    warnings = [*map(str, statement.warnings), *report.warnings]
    return ours.headed("reconcile", replace(report, warnings=warnings))
