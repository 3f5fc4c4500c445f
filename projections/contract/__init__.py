"""What follows from a contract's history, under any form."""
