# Made up. A new 60 MW battery, registered, dispatched every 5 minutes and measured by SCADA.
contract: BESS-01
events:
  - type: ContractExecuted
    at: 2024-04-15
    form: reliability-spec
    equipment: registered
    provider: Example Storage Pty Ltd
    provider_status: market-participant
    new_equipment: true # so the Security is 20% of the contract value
    force_majeure: true
    earliest_start: 2025-10-01
    end_date: 2027-10-01
    final_cp_date: 2026-10-01
    msq_mw: 60
    availability_price_per_interval: 55
    service_window: 17:30-21:30
    connection_points: [EXAMPLE_ESR1]
    conditions: {TESTS: 2026-10-01}
  - {type: ProgressReportProvided, at: 2024-07-12}
  - {type: ProgressReportProvided, at: 2024-10-10}
  - {type: ProgressReportProvided, at: 2025-01-09}
  - {type: ForceMajeureAccepted, at: 2025-03-24, from: 2025-02-10, until: 2025-03-11, reason: Port closed}
  - {type: ProgressReportProvided, at: 2025-04-08}
  - {type: ProgressReportProvided, at: 2025-07-07}
  - {type: ConditionPrecedentSatisfied, at: 2025-09-26, condition: TESTS}
  - {type: SecurityReturned, at: 2025-10-03}
  - {type: DispatchInstructionIssued, ref: DI-1, at: 2026-01-20 17:55, from: 2026-01-20 18:00, until: 2026-01-20 18:30, mw: 60}
  - {type: MaintenanceApproved, at: 2026-04-01, from: 2026-05-04, until: 2026-05-08}
  - {type: UnavailabilityNotified, at: 2026-05-01, from: 2026-05-04, until: 2026-05-10, cause: Inverter overhaul}
  - {type: CapacityCreditsAssigned, at: 2026-08-14, year: 2026, mw: 20, price: 210000}
