"""Answer the question: in which intervals was the service unavailable, and why?

- `causes` turns outages, lost communication, failed tests and shortfalls into spans of time.
- `ledger` lays those spans over the intervals that were owed. Payments and the right to terminate
  are both worked out from this ledger.
- `service_tests` says when AEMO may require a test, and how each test turned out.
"""
