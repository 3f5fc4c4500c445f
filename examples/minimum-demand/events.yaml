# Made up. Pumps that add 4 MW of load in the middle of the day.
contract: MIN-01
events:
  - type: ContractExecuted
    at: 2023-08-21
    form: minimum-demand
    provider: Example Pumping Pty Ltd
    earliest_start: 2023-10-01
    end_date: 2024-10-01
    final_cp_date: 2024-03-31
    msq_mw: 4
    availability_price: 87840
    activation_price: 120
    connection_points: [8001000022]
    conditions: {TESTS: 2023-10-01}
  - {type: ConditionPrecedentSatisfied, at: 2023-09-27, condition: TESTS}
  - {type: ServiceWindowsPublished, at: 2023-10-28 15:00, days: {2023-10-29: 10:30-14:30}}
  - {type: ActivationNoticeIssued, ref: AN-1, at: 2023-10-29 10:30, from: 2023-10-29 11:30, until: 2023-10-29 13:30, mw: 4}
  - {type: ServiceQuantityDeclared, at: 2024-02-01, from: 2024-02-05, until: 2024-02-11, mw: 3}
  - {type: UnavailabilityNotified, at: 2024-06-17 07:00, from: 2024-06-17, until: 2024-06-19, cause: Burst main}
