"""Reading a statement: somebody's table of what a contract earned in each month, week or day.

layout    says what its headings mean, and tells a statement from a register of events
rows      reads each period's amount
"""
