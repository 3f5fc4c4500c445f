# Made up. The provider reports an outage three days after it began.
contract: PEAK-01
events:
  - type: UnavailabilityNotified
    ref: OUT-1
    at: 2025-12-11 09:15
    from: 2025-12-08
    until: 2025-12-08
    cause: Controller fault
