# Made up. A contract on next year's terms, which summer.yaml sets out. One day out is under its
# limit of 5% in 30 days, and a second would be over it.
contract: SUM-01
events:
  - type: ContractExecuted
    at: 2025-12-01
    form: summer.yaml
    provider: Example Coolrooms Pty Ltd
    provider_status: market-participant
    earliest_start: 2026-10-01
    end_date: 2027-04-01
    final_cp_date: 2026-12-01
    msq_mw: 3
    availability_price: 400
    activation_price: 700
    service_window: 17:30-21:30
    connection_points: [8001000071]
    conditions: {CP1: 2026-01-15}
  - {type: ConditionPrecedentSatisfied, at: 2025-12-19, condition: CP1}
  - {type: ProgressReportProvided, at: 2026-02-27}
  - {type: ProgressReportProvided, at: 2026-05-26}
  - {type: ProgressReportProvided, at: 2026-08-25}
  - {type: UnavailabilityNotified, at: 2026-10-12, from: 2026-10-20, until: 2026-10-20, cause: Compressor overhaul}
