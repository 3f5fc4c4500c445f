# Made up. Release 0.2.0 accepted all of these, and later releases refuse the mistyped years.
- {contract: BATTERY, type: ContractExecuted, at: 2025-06-02, form: reliability-spec, provider: Example Storage Pty Ltd,
   equipment: registered, earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01,
   availability_price: 146000, service_window: 17:30-21:30, connection_points: [EXAMPLE_ESR1], msq_mw: 20}
- {contract: BATTERY, type: InvoiceIssued, ref: INV-OCT, at: 2025-12-08, month: 2025-10, amount: 248000}
- {contract: BATTERY, type: MaintenanceApproved, ref: MA, at: 2026-06-01, from: 2026-06-08, until: 2062-06-09}
- {contract: BATTERY, type: UnavailabilityNotified, ref: OUT, at: 2026-07-01, from: 2026-07-01, until: 2026-08-31, cause: Fire}

- {contract: HIDDEN, type: ContractExecuted, at: 2025-06-02, form: reliability-contract, provider: Example Flex Pty Ltd,
   earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01, availability_price: 146000,
   activation_price: 800, service_window: 17:30-21:30, connection_points: [8001000001], msq_mw: 4}
- {contract: HIDDEN, type: UnavailabilityNotified, ref: OUT, at: 2062-01-05, from: 2026-01-05, until: 2026-01-06, cause: Trip}

- {contract: ENDLESS, type: ContractExecuted, at: 2025-06-02, form: reliability-contract, provider: Example Mills Pty Ltd,
   earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01, availability_price: 146000,
   activation_price: 800, service_window: 17:30-21:30, connection_points: [8001000002], msq_mw: 4}
- {contract: ENDLESS, type: UnavailabilityNotified, ref: OUT, at: 2026-03-01, from: 2026-03-01, until: 2062-03-02, cause: Trip}

- {contract: HARMLESS, type: ContractExecuted, at: 2025-06-02, form: reliability-contract, provider: Example Pumps Pty Ltd,
   earliest_start: 2025-10-01, end_date: 2026-10-01, final_cp_date: 2026-04-01, availability_price: 146000,
   activation_price: 800, service_window: 17:30-21:30, connection_points: [8001000003], msq_mw: 4}
- {contract: HARMLESS, type: ServiceWindowsPublished, ref: W, at: 2026-03-01, days: {2062-03-05: 17:00-21:00}}
- {contract: HARMLESS, type: NoteAdded, ref: NOTE, at: 2062-03-01, description: Site visit}
