# Made up: no real generator, participant or reading.
# A gas turbine misses its Required Level in two summer tests, loses 2 MW of credits and wins 1 MW
# back in a re-test. In winter it is verified by observation.
contract: GEN-01
events:
  - type: FacilityRegistered
    at: 2025-08-18
    kind: generator
    provider: Example Generation Pty Ltd
    capacity_credits: 100
    fuels: [gas]
    connection_points: [EXAMPLE_GT1]
    note: A made-up example
  - {type: TemperatureCurveSubmitted, ref: TDC-1, at: 2025-09-01, evidence: [Engineer's report]}
  - {type: TemperatureCurveAccepted, at: 2025-09-10, submission: TDC-1, points: gen-01-curve.csv}
  - {type: ObservationCutOffNotified, at: 2025-10-08, day: 2026-01-31}

  - {type: CalibrationProposed, ref: CAL-1, at: 2025-11-03, day: 2025-11-12, consultant: Example Instruments, cost: 4200}
  - {type: CalibrationAnswered, at: 2025-11-05, calibration: CAL-1}
  - {type: CalibrationResultsReceived, at: 2025-11-19, calibration: CAL-1}
  - {type: CalibrationResultsProvided, at: 2025-11-21, calibration: CAL-1}

  - type: UnavailabilityNotified
    ref: OUT-1
    at: 2026-01-28
    from: 2026-02-02
    until: 2026-02-06
    cause: Compressor wash
  - type: CapacityTestConducted
    ref: T-1
    at: 2026-02-11 16:00
    from: 2026-02-11 14:00
    until: 2026-02-11 15:30
    delay_reason: A scheduled outage
  - {type: CapacityTestFailed, at: 2026-02-18, test: T-1}
  - {type: CapacityTestConducted, ref: T-2, at: 2026-03-04 16:00, from: 2026-03-04 14:00, until: 2026-03-04 15:00}
  - {type: CapacityTestFailed, at: 2026-03-10, test: T-2}
  - {type: ReviewRequested, ref: REV-1, at: 2026-03-11, test: T-2, reason: The temperature looks low}
  - {type: ReviewConcluded, at: 2026-03-13, review: REV-1, error_found: false}
  - {type: RetestRequested, ref: RQ-1, at: 2026-03-17}
  - {type: CapacityTestConducted, ref: T-3, at: 2026-03-20 16:00, from: 2026-03-20 14:00, until: 2026-03-20 15:00}
  - {type: CapacityTestPassed, at: 2026-03-25, test: T-3}

  - {type: ObservationCutOffNotified, at: 2026-04-09, day: 2026-07-31}
  - {type: CapacityTestsPublished, at: 2026-04-15}

  # What the parties told each other. Until these are logged, they are rows of `report pending`.
  - {type: CommunicationLogged, at: 2025-12-05, party: participant, clause: 3.2.5, description: Paid}
  - {type: CommunicationLogged, at: 2026-02-18, party: AEMO, concerns: T-1}
  - {type: CommunicationLogged, at: 2026-03-10, party: AEMO, concerns: T-2}
  - {type: CommunicationLogged, at: 2026-03-25, party: AEMO, concerns: T-3}
  - {type: CommunicationLogged, at: 2026-03-27, party: AEMO, clause: 3.1.7, description: Curve kept}
