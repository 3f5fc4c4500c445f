# Made-up contracts, one on a form file for each variant of each built-in form.
- contract: SUMMER
  type: ContractExecuted
  at: '2025-06-02'
  form:
    name: summer-reserve
    title: Summer Reserve Contract (made up)
    based_on: reliability-contract
    tolerance_pct: 95
    unavailable_limit_pct: 5
    availability_window_days: 30
    longest_outage_days: 10
    price_per: day
    baseline: {days_wanted: 5, days_kept: 4, look_back_days: 30, adjustment_cap_pct: 10}
    allows: {remedy_days: 10, invoice_pay_days: 10, business_closes: '15:00'}
    names: {msq: Contracted Capacity, msq_short: CC}
    interpretations: {early-window: wait}
    clauses: {payment: '4.10', reduction_for_poor_performance: '8', message_under_16.3: '20'}
  provider: Example Flex Pty Ltd
  earliest_start: '2025-10-01'
  end_date: '2027-10-01'
  final_cp_date: '2026-10-01'
  msq_mw: '5'
  availability_price: '400'
  activation_price: '800'
  service_window: 17:30-21:30
  connection_points: ['8001000001']
  conditions: {}
- {contract: SUMMER, type: UnavailabilityNotified, at: '2025-11-09', from: '2025-11-10', until: '2025-11-11',
  cause: Fault}
- {contract: SUMMER, type: ActivationNoticeIssued, at: '2025-12-20 12:00', from: '2025-12-20 17:30', until: '2025-12-20
    18:00', mw: '5'}
- {contract: SUMMER, type: MSQReduced, at: '2026-01-05', mw: '4', clause: '8'}
- contract: SPEC
  type: ContractExecuted
  at: '2025-06-02'
  form: {name: spec-copy, title: A made-up form, based_on: reliability-spec}
  provider: Example Flex Pty Ltd
  earliest_start: '2025-10-01'
  end_date: '2027-10-01'
  final_cp_date: '2026-10-01'
  msq_mw: '5'
  availability_price: '146000'
  activation_price: '800'
  service_window: 17:30-21:30
  connection_points: ['8001000010']
  conditions: {}
- contract: BATTERY
  type: ContractExecuted
  at: '2025-06-02'
  form: {name: battery-copy, title: A made-up form, based_on: reliability-spec}
  provider: Example Flex Pty Ltd
  earliest_start: '2025-10-01'
  end_date: '2027-10-01'
  final_cp_date: '2026-10-01'
  msq_mw: '100'
  availability_price: '146000'
  service_window: 17:30-21:30
  connection_points: ['8001000011']
  conditions: {}
  equipment: registered
- contract: MINIMUM
  type: ContractExecuted
  at: '2025-06-02'
  form: {name: minimum-copy, title: A made-up form, based_on: minimum-demand}
  provider: Example Flex Pty Ltd
  earliest_start: '2025-10-01'
  end_date: '2027-10-01'
  final_cp_date: '2026-10-01'
  msq_mw: '5'
  availability_price: '146000'
  activation_price: '100'
  connection_points: ['8001000012']
  conditions: {}
- contract: PUMP
  type: ContractExecuted
  at: '2025-06-02'
  form: {name: pump-copy, title: A made-up form, based_on: minimum-demand}
  provider: Example Flex Pty Ltd
  earliest_start: '2025-10-01'
  end_date: '2027-10-01'
  final_cp_date: '2026-10-01'
  msq_mw: '5'
  availability_price: '146000'
  activation_price: '100'
  connection_points: ['8001000013']
  conditions: {}
  equipment: registered
  baseline_method: ten-day
- contract: RESERVE
  type: ContractExecuted
  at: '2025-11-03'
  form: {name: reserve-copy, title: A made-up form, based_on: interim-reserve}
  provider: Example Smelter Pty Ltd
  region: VIC
  first_day: '2025-12-01'
  last_day: '2026-03-31'
  msq_mw: '100'
  availability_charge: '1210000'
  pre_activation_price: '50'
  activation_price: '1000'
  termination_charge: '121000'
  non_delivery_days_before: '2'
  non_delivery_days_after: '1'
  connection_points: ['8001000014']
