# Made up: no real programme, participant or reading.
# A Demand Side Programme just misses its Verification Test and goes to zero, passes a second and is
# restored, and is then verified by observation.
contract: DSP-01
events:
  - type: FacilityRegistered
    at: 2025-08-11
    kind: demand-side
    provider: Example Demand Response Pty Ltd
    capacity_credits: 12
    connection_points: [EXAMPLE_DSP1]
    note: A made-up example
  - {type: RelevantDemandDetermined, at: 2025-09-22, from: 2025-10-01, mw: 18}
  - {type: ObservationCutOffNotified, at: 2025-10-08, day: 2026-01-31}
  - {type: VerificationTestNotified, ref: V-1, at: 2025-10-10, from: 2025-10-16 14:00, until: 2025-10-16 15:00, mw: 1.5}
  - {type: VerificationTestFailed, at: 2025-10-21, test: V-1}
  - {type: VerificationTestNotified, ref: V-2, at: 2025-10-31, from: 2025-11-06 14:00, until: 2025-11-06 15:00, mw: 2}
  - {type: VerificationTestPassed, at: 2025-11-10, test: V-2}
  - {type: ObservationNotified, ref: OBS-1, at: 2026-01-15, from: 2026-01-21 15:00, until: 2026-01-21 16:00, mw: 12}
