"""The record of one contract or facility: corrections, and the two time axes."""
