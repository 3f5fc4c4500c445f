"""How two parties' records of one contract differ, and what each difference is worth."""
