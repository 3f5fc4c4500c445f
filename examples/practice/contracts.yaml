# Made up, for docs/managers.md. The demo doesn't load this folder.
- contract: COOL-01
  type: ContractExecuted
  at: 2025-06-02
  form: reliability-contract
  provider: Example Chillers Pty Ltd
  earliest_start: 2025-10-01
  end_date: 2026-10-01
  final_cp_date: 2026-04-01
  msq_mw: 2
  availability_price: 146000 # per MW per year, which is $50 for each interval
  activation_price: 800 # per MWh
  service_window: 17:30-21:30
  connection_points: [8001000044]
  conditions: {CP1: 2025-07-01}
- contract: MILL-01
  type: ContractExecuted
  at: 2025-06-02
  form: reliability-contract
  provider: Example Mills Pty Ltd
  earliest_start: 2025-10-01
  end_date: 2026-10-01
  final_cp_date: 2026-04-01
  msq_mw: 3
  availability_price: 146000
  activation_price: 500
  service_window: 17:30-21:30
  connection_points: [8001000045, 8001000046, 8001000047]
  conditions: {CP1: 2025-07-01}
- {contract: COOL-01, type: ConditionPrecedentSatisfied, at: 2025-06-27, condition: CP1}
- {contract: MILL-01, type: ConditionPrecedentSatisfied, at: 2025-06-30, condition: CP1}
- {contract: COOL-01, type: ProgressReportProvided, at: 2025-08-29}
- {contract: MILL-01, type: ProgressReportProvided, at: 2025-09-01}
