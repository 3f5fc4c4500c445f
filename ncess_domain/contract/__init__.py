"""A contract: its aggregate, its terms and prices, and what its history must never say."""
