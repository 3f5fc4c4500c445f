"""Works out a contract's accounts by calendar month, with each closed month fixed for good.

closes   which months are closed, and the moment of the record at which each was closed
months   each month's earnings, adjustment, invoices and payments, and the balances after them
"""
