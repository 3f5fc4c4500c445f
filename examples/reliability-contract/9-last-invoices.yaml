# Made up. September earned its first six days, and October nothing.
contract: PEAK-01
events:
  - {type: InvoiceIssued, ref: INV-2026-09, at: 2026-11-06, month: 2026-09, amount: 10800.00}
  - {type: InvoiceIssued, ref: INV-2026-10, at: 2026-11-06, month: 2026-10, amount: 0}
  - {type: PaymentMade, at: 2026-11-10, invoice: INV-2026-09, amount: 10800.00}
