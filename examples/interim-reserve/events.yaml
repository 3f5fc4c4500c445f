# Made up. A mill in Victoria holds 20 MW in reserve for a summer.
contract: IRR-01
events:
  - type: ContractExecuted
    at: 2025-10-20
    form: interim-reserve
    provider: Example Milling Pty Ltd
    region: VIC
    first_day: 2025-12-01
    last_day: 2026-03-31
    msq_mw: 20
    availability_charge: 484000
    pre_activation_price: 40
    activation_price: 9000
    termination_charge: 48400
    non_delivery_days_before: 3
    non_delivery_days_after: 0
    connection_points: [6001000033]
  - {type: ReserveTested, at: 2025-11-18, mw: 18}
  - {type: MSQReduced, at: 2025-11-24, mw: 18, clause: test}
  - {type: PreActivationIssued, ref: PRE-1, at: 2026-01-28 11:00, mw: 18}
  - {type: ActivationNoticeIssued, ref: AN-1, at: 2026-01-28 15:30, from: 2026-01-28 16:30, until: 2026-01-28 18:30, mw: 18, pre_activation: PRE-1}
  - {type: ReserveAvailabilityAdvised, at: 2026-02-16 08:00, mw: 12}
  - {type: ReserveAvailabilityAdvised, at: 2026-02-18 14:00, mw: 18}
