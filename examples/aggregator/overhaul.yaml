# Made up, and not loaded by the demo: it is for --what-if.
contract: AGG-01
events:
  - {type: UnavailabilityNotified, ref: OVERHAUL, at: 2026-02-02 09:00, from: 2026-02-09, until: 2026-02-20, cause: Controllers replaced}
