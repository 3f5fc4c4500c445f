# Made up, for docs/from-a-spreadsheet.md. The demo doesn't load this folder.
- contract: KILN-01
  type: ContractExecuted
  at: 2025-06-02
  form: reliability-contract
  provider: Example Kilns Pty Ltd
  earliest_start: 2025-10-01
  end_date: 2026-10-01
  final_cp_date: 2026-04-01
  msq_mw: 2
  availability_price: 146000 # per MW per year, so 2 MW earns $800 a day
  activation_price: 800
  service_window: 17:30-21:30
  connection_points: [8001000051]
  conditions: {CP1: 2025-07-01}
- {contract: KILN-01, type: ConditionPrecedentSatisfied, at: 2025-06-27, condition: CP1}
