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
  - type: ContactsNotified
    at: 2024-10-14
    party: AEMO
    name: Example Market Operator Ltd # a stand-in, as are both ABNs
    abn: 61 000 000 002
    attention: Manager, Reserve Contracts
    address: Level 1, 1 Example Terrace, Perth WA 6000
    email: reserve.contracts@operator.example.com
  - type: ContactsNotified
    at: 2024-10-14
    party: provider
    name: Example Cold Stores Pty Ltd
    abn: 42 000 000 003
    attention: Company Secretary
    address: 2 Example Road, Welshpool WA 6106
    email: notices@coldstores.example.com
    cc: [energy@coldstores.example.com]
  - {type: ContactsNotified, at: 2024-10-14, party: AEMO, role: operational, attention: Control Room, phone: 08 5550 0101, email: control@operator.example.com}
  - {type: ContactsNotified, at: 2024-10-14, party: provider, role: operational, attention: Duty Engineer, phone: 08 5550 0202, email: duty@coldstores.example.com}
  - {type: SecurityProvided, at: 2024-10-25, amount: 420480, expires: 2027-01-29}
  - {type: ConditionPrecedentSatisfied, at: 2024-10-29, condition: CP1}
