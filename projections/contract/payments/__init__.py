"""Answer the question: what has the provider earned, and what has been invoiced and paid?

- `stretches` cuts the availability ledger into stretches with one quantity and one price.
- `charges` gives the exact amounts: for availability, activation, pre-activation and termination.
- `earnings` rounds the charges into each Trading Day's payment, and adds days into periods.
- `provisional` says how far money that isn't final may still move.
- `billing` says which month's or week's invoice covers each day.
- `account` says what has been paid on one invoice, and what either party still owes on it.
- `suppliers` divides a period among its suppliers, if the contract changed hands within it.
- `invoices` sets what each period earned against what was invoiced and paid.
- `invoice_clocks` gives the deadlines for issuing, paying and disputing an invoice.
- `liability` gives the most that the contract could pay, and the provider's cap on liability.
"""
