# Made up. The site closes, and after more than 30 days AEMO terminates.
contract: PEAK-01
events:
  - {type: BreachNotified, ref: BR-1, at: 2026-06-12 16:30, description: Telemetry not kept for 30 days}
  - {type: BreachRemedied, at: 2026-07-06, breach: BR-1}
  - {type: UnavailabilityNotified, ref: OUT-2, at: 2026-09-07 08:30, from: 2026-09-07, cause: Site closed}
  - {type: TerminationNoticeIssued, ref: END, at: 2026-10-12 10:00, ground: continuous-outage, date: 2026-10-31}
