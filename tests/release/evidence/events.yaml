# Made up.
- {contract: C, type: ContractExecuted, at: 2025-06-02, form: reliability-contract, provider: Example Flex Pty Ltd,
   earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01, availability_price: 146000,
   activation_price: 800, service_window: 17:30-21:30, connection_points: [8001000001], msq_mw: 4}
- {contract: C, type: MSQVaried, at: 2025-12-10, from: 2026-01-01 08:00, mw: 5}
- {contract: C, type: ActivationNoticeIssued, ref: AN, at: 2026-01-20 14:00, from: 2026-01-20 17:30, until: 2026-01-20 18:00, mw: 1}
- {contract: C, type: EvidenceAccepted, at: 2026-02-06, activation: AN, reason: The second meter failed}
- {contract: BATTERY, type: ContractExecuted, at: 2025-06-02, form: reliability-spec, provider: Example Storage Pty Ltd,
   equipment: registered, earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01,
   availability_price: 146000, service_window: 17:30-21:30, connection_points: [EXAMPLE_ESR1], msq_mw: 100}
- {contract: BATTERY, type: DispatchInstructionIssued, ref: DI, at: 2026-01-20 17:25, from: 2026-01-20 17:30, until: 2026-01-20 17:40, mw: 100}
