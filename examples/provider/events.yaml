# Made up. The provider's own record of PEAK-01's summer, under its own names. It knows of no lost
# link on 6 January.
contract: PEAK-01
events:
  - {type: UnavailabilityNotified, ref: N-14, at: 2025-12-11 09:15, from: 2025-12-08, until: 2025-12-10, cause: Controller fault}
  - {type: ActivationNoticeIssued, ref: CALL-1, at: 2025-12-18 14:05, from: 2025-12-18 17:30, until: 2025-12-18 20:30, mw: 6}
  - {type: ActivationNoticeIssued, ref: CALL-2, at: 2026-01-20 15:10, from: 2026-01-20 17:30, until: 2026-01-20 21:30, mw: 6}
  - {type: ActivationNoticeIssued, ref: CALL-3, at: 2026-01-22 16:45, from: 2026-01-22 18:00, until: 2026-01-22 20:00, mw: [4, 6, 6, 5]}
  - {type: ActivationNoticeIssued, ref: CALL-4, at: 2026-02-03 11:00, from: 2026-02-03 17:30, until: 2026-02-03 18:30, mw: 6, purpose: test}
  - {type: ServiceTestFailed, at: 2026-02-05 10:00, from: 2026-02-03 18:00, activation: CALL-4}
  - {type: ActivationNoticeIssued, ref: CALL-5, at: 2026-02-12 11:00, from: 2026-02-12 17:30, until: 2026-02-12 18:30, mw: 6, purpose: test}
  - {type: ServiceTestPassed, at: 2026-02-16 10:00, from: 2026-02-12 17:30, activation: CALL-5}
  - {type: MSQReduced, at: 2026-02-20 14:00, from: 2026-03-01 08:00, mw: 5, clause: 13.4}
  - {type: DisagreementLodged, ref: DIS-1, at: 2026-04-20 11:00, invoice: INV-2026-01, reason: The meter data for 20 January has been revised}
