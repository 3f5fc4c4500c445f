# Made up. The demonstration falls short of 8 MW, so AEMO cuts the MSQ instead of terminating.
contract: PEAK-01
events:
  - {type: ProgressReportProvided, at: 2025-01-10}
  - {type: ProgressReportProvided, at: 2025-04-09}
  - {type: ProgressReportProvided, at: 2025-07-08}
  - {type: ConditionPrecedentSatisfied, at: 2025-08-12, condition: CP3}
  - {type: ConditionPrecedentSatisfied, at: 2025-08-26, condition: CP4}
  - {type: DemonstrationHeld, ref: DEMO-1, at: 2025-09-16 21:30, from: 2025-09-16 17:30, until: 2025-09-16 21:30}
  - {type: ConditionPrecedentEvidenceProvided, at: 2025-09-22, condition: CP5}
  - {type: ConditionPrecedentRejected, at: 2025-09-24, condition: CP5, reason: It reached only about 6.4 MW}
  - {type: MSQReduced, ref: CUT-1, at: 2025-10-03 11:00, mw: 6, clause: 3.7}
  - {type: ProgressReportProvided, at: 2025-10-06}
  - {type: DemonstrationHeld, ref: DEMO-2, at: 2025-10-08 21:30, from: 2025-10-08 17:30, until: 2025-10-08 21:30}
  - {type: ConditionPrecedentEvidenceProvided, at: 2025-10-10, condition: CP5}
  - {type: ConditionPrecedentSatisfied, at: 2025-10-14, condition: CP5}
  - {type: SecurityCompensationPaid, at: 2025-10-15, amount: 105120}
  - {type: SecurityReturned, at: 2025-10-24}
