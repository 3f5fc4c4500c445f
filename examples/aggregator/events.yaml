# Made up. Six sites offer 2 MW together. On the second call, one does nothing and another little.
contract: AGG-01
events:
  - type: ContractExecuted
    at: 2025-06-02
    form: reliability-contract
    provider: Example Aggregation Pty Ltd
    provider_status: market-participant
    earliest_start: 2025-10-01
    end_date: 2027-10-01
    final_cp_date: 2026-10-01
    msq_mw: 2
    availability_price: 146000
    activation_price: 600
    service_window: 17:30-21:30
    connection_points: [8001000051, 8001000052, 8001000053, 8001000054, 8001000055, 8001000056]
    conditions: {CP1: 2025-07-01}
  - {type: ProgressReportProvided, at: 2025-08-29}
  - {type: ConditionPrecedentSatisfied, at: 2025-06-27, condition: CP1}
  - {type: ActivationNoticeIssued, ref: AN-1, at: 2026-01-20 15:05, from: 2026-01-20 17:30, until: 2026-01-20 19:30, mw: 2}
  - {type: ActivationNoticeIssued, ref: AN-2, at: 2026-01-22 15:30, from: 2026-01-22 18:00, until: 2026-01-22 20:00, mw: 2}
