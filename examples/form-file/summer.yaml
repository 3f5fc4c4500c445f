# Made up. A form file gives only what differs from the built-in form that it is based on.
name: summer-reserve
title: Summer Reserve Contract (made up)
based_on: reliability-contract
tolerance_pct: 95
unavailable_limit_pct: 5
availability_window_days: 30
longest_outage_days: 10
price_per: day
baseline: {days_wanted: 5, days_kept: 4, look_back_days: 30, business_days_only: true, adjustment_cap_pct: 10}
allows: {remedy_days: 10, invoice_pay_days: 20}
