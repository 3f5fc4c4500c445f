"""What happened under a contract but shouldn't have."""

from datetime import datetime

from projections.contract.analyses.decisions import decisions
from projections.contract.findings.activations import activation_findings
from projections.contract.findings.money import money_findings
from projections.contract.findings.notices import notice_findings
from projections.contract.findings.security import security_findings
from projections.contract.findings.service_tests import service_test_findings
from projections.contract.findings.term import term_findings
from projections.contract.replay import Replay
from projections.flagging import Finding, Findings, flag, lateness, misdated


def findings(replay: Replay, decided_since: datetime = datetime.min) -> list[Finding]:
    contract = replay.contract
    found = [
        *_decisions(replay, decided_since),
        *activation_findings(replay),
        *security_findings(replay),
        *money_findings(replay),
        *notice_findings(replay),
        *service_test_findings(replay),
        *term_findings(replay),
        *lateness(contract, replay.deadlines),
        *misdated(contract),
        *_impossible_dates(replay),
    ]
    return sorted(found, key=lambda finding: finding.at)


def _decisions(replay: Replay, since: datetime) -> Findings:
    for each in decisions(replay, since):
        kind = each.decision.replace("-", " ")
        if each.held_then is False:
            message = f"This {kind} lacked its ground when it was made. {each.detail}"
        elif each.holds_with_hindsight is False:
            message = f"This {kind} lacks its ground on today's data. {each.detail}"
        elif each.answered_by:
            message = f"{each.detail} Take advice before relying on this termination."
        else:
            continue
        yield Finding(each.at, each.ref, each.clause, message, each.events)


def _impossible_dates(replay: Replay) -> Findings:
    """Flag each stored event that would now be refused for its date."""
    for entry, faults in replay.doubts.misdated:
        problems = " ".join(fault.problem for fault in faults)
        message = (
            f"This event has a date that can't be right. {problems} Correct it with an event "
            f"that has `amends: {entry.name}`, or retract it."
        )
        finding = flag(entry, replay.contract.clause_of(entry), message)
        # A mistyped `at` would put the finding out of sight, too.
        recorded = replay.contract.market.local(
            replay.view.recorded_at.get(entry.version, entry.at)
        )
        yield finding._replace(at=min(entry.at, recorded, replay.view.as_at))
