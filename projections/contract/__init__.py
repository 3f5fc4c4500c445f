"""The projections of a contract, under any form."""
