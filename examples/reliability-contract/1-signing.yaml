# Made up. A cold store offers 8 MW of demand response for two years of evening peaks.
contract: PEAK-01
events:
  - type: ContractExecuted
    ref: TERMS
    at: 2024-10-14
    form: reliability-contract
    provider: Example Cold Stores Pty Ltd
    earliest_start: 2025-10-01
    end_date: 2027-10-01
    final_cp_date: 2026-10-01
    msq_mw: 8
    availability_price: $131,400 # per MW per year, which is $45 for each interval
    activation_price: $750 # per MWh
    security: $420,480
    service_window: 17:30-21:30
    connection_points: [8001000011]
    conditions: {CP1: 2024-11-01, CP3: 2025-08-29, CP4: 2025-08-29, CP5: 2025-09-30}
  - {type: SecurityProvided, at: 2024-10-25, amount: 420480, expires: 2027-01-29}
  - {type: ConditionPrecedentSatisfied, at: 2024-10-29, condition: CP1}
