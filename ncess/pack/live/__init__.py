"""Sheets whose formulas work a pack's figures out again, from the readings and the prices."""
