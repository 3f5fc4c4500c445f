# Made up. The provider asks what twelve days out in February would mean.
contract: COOL-01
events:
  - {type: UnavailabilityNotified, ref: OUT-2, at: 2025-11-03 09:00, from: 2026-02-09, until: 2026-02-20, cause: Overhaul}
