# Made up. The books are closed for January 2026, and so for every month before it.
contract: AGG-01
events:
  - {type: PeriodClosed, ref: CLOSE-2026-01, at: 2026-02-05, month: 2026-01}
