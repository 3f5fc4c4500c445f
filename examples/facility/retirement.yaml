# Made up. Neither facility holds credits after its first Capacity Year, so nothing more falls due.
- {contract: GEN-01, type: CapacityCreditsAssigned, at: 2026-08-28, year: 2026, mw: 0}
- {contract: DSP-01, type: CapacityCreditsAssigned, at: 2026-08-28, year: 2026, mw: 0}
