# Made up. The revised meter data leads to a revised invoice for January.
contract: PEAK-01
events:
  - {type: DisagreementLodged, at: 2026-04-20 11:00, invoice: INV-2026-01, reason: Revised meter data}
  - {type: InvoiceRevised, ref: INV-2026-01-R, at: 2026-04-28, invoice: INV-2026-01, amount: 88586.38}
  - {type: PaymentMade, at: 2026-04-30, invoice: INV-2026-01, amount: 2392.65}
  - {type: InvoiceIssued, ref: INV-2026-03, at: 2026-05-08, month: 2026-03, amount: 55800.00}
  - {type: PaymentMade, at: 2026-05-12, invoice: INV-2026-03, amount: 55800.00}
  - {type: InvoiceIssued, ref: INV-2026-04, at: 2026-06-09, month: 2026-04, amount: 54000.00}
  - {type: PaymentMade, at: 2026-06-11, invoice: INV-2026-04, amount: 54000.00}
  - {type: InvoiceIssued, ref: INV-2026-05, at: 2026-07-08, month: 2026-05, amount: 55800.00}
  - {type: PaymentMade, at: 2026-07-10, invoice: INV-2026-05, amount: 55800.00}
  - {type: InvoiceIssued, ref: INV-2026-06, at: 2026-08-10, month: 2026-06, amount: 54000.00}
  - {type: PaymentMade, at: 2026-08-12, invoice: INV-2026-06, amount: 54000.00}
  - {type: InvoiceIssued, ref: INV-2026-07, at: 2026-09-08, month: 2026-07, amount: 55800.00}
  - {type: PaymentMade, at: 2026-09-10, invoice: INV-2026-07, amount: 55800.00}
  - {type: InvoiceIssued, ref: INV-2026-08, at: 2026-10-08, month: 2026-08, amount: 55800.00}
  - {type: PaymentMade, at: 2026-10-09, invoice: INV-2026-08, amount: 55800.00}
