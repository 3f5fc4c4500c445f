"""What a contract's figures rest on that isn't proven, and so whether its money is final.

`register` finds each doubt and the days whose money it holds. `deliveries` and `dates` give the
other ways in which a doubt could turn out.
"""
