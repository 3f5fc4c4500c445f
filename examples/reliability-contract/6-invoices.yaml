# Made up. Each month is invoiced at what the meter data then showed.
contract: PEAK-01
events:
  - {type: InvoiceIssued, ref: INV-2025-10, at: 2025-12-08, month: 2025-10, amount: 38880.00}
  - {type: PaymentMade, at: 2025-12-10, invoice: INV-2025-10, amount: 38880.00}
  - {type: InvoiceIssued, ref: INV-2025-11, at: 2026-01-09, month: 2025-11, amount: 64800.00}
  - {type: PaymentMade, at: 2026-01-13, invoice: INV-2025-11, amount: 64800.00}
  - {type: InvoiceIssued, ref: INV-2025-12, at: 2026-02-09, month: 2025-12, amount: 73980.00}
  - {type: PaymentMade, at: 2026-02-11, invoice: INV-2025-12, amount: 73980.00}
  - {type: InvoiceIssued, ref: INV-2026-01, at: 2026-03-10, month: 2026-01, amount: 86193.73}
  - {type: PaymentMade, at: 2026-03-12, invoice: INV-2026-01, amount: 86193.73}
  - {type: InvoiceIssued, ref: INV-2026-02, at: 2026-04-10, month: 2026-02, amount: 47928.55}
  - {type: PaymentMade, at: 2026-04-14, invoice: INV-2026-02, amount: 47928.55}
