"""Finds what a contract's figures rest on that isn't proven, and so whether its money is final.

A doubt is one unproven thing, such as an activation that lacks meter readings. It holds the money
of the days that it could move: that money is shown, but isn't final until the doubt is settled.

- `caveats` defines a `Doubt`, and puts doubts into words.
- `open_questions` finds the deliveries and tests that are in doubt, and their best outcome.
- `register` finds the days whose money each doubt holds. It alone decides what is final.
- `deliveries` supposes that an activation's doubtful intervals turn out well, or badly.
- `dates` supposes that a mistyped date is corrected.
- `missing_prices` says where the terms lack a price that is needed.
"""
