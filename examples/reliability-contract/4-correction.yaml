# Made up. The notice had said the 10th: its end date was mistyped.
contract: PEAK-01
events:
  - type: UnavailabilityNotified
    corrects: OUT-1
    reason: End date mistyped
    from: 2025-12-08
    until: 2025-12-10
    cause: Controller fault
