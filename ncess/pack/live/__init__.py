"""This package builds an audit pack's live sheets, whose formulas work the figures out again.

Beside each formula is the figure that ncess found, and a check that the two agree.

  For a contract:  `readings` feeds `baselines`, and `baselines` and `prices` feed `payments`.
                   `kept_days` ranks the days of a baseline that keeps only the highest.
  For a facility:  `levels` has its tests.
  The machinery:   `grid` is a sheet with named columns. `parser` and `evaluator` work out each
                   formula's result, so that a preview of the workbook isn't blank.
"""
