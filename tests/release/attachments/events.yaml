# Made up.
contract: C
events:
  - {type: ContractExecuted, at: 2025-06-02, form: reliability-contract, provider: Example Flex Pty Ltd,
     earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01, msq_mw: 2,
     availability_price: 146000, activation_price: 800, service_window: 17:30-21:30,
     connection_points: [8001000001], actor: manager}
  - {type: UnavailabilityNotified, ref: OUT-1, at: 2025-11-19 09:00, from: 2025-11-20, until: 2025-11-20,
     cause: Chiller, attachments: [notice.eml], actor: manager}
