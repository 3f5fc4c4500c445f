"""The record of one contract or facility: corrections, the two time axes, and admission."""
