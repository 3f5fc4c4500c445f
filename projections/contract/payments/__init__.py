"""What a contract earns, and how it is billed and paid."""
