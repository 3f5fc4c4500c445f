"""Limits on what the history of one contract or facility may hold.

Input that passes a limit is refused when it is appended. The limits sit well above real use: they
catch slips of typing, and keep every report quick. No contract sets them.
"""

# A date outside these years is taken for a slip. A two-digit year counts from the first.
FIRST_YEAR = 1990
LAST_YEAR = 2099

CONTRACT_YEARS = 15  # the longest time from a contract's execution to its end date
ACTIVATION_HOURS = 7 * 24  # the longest that one call on the service may last
CONDITIONS = 100  # the most conditions precedent that one contract may have
EVENTS_IN_A_HISTORY = 1_000_000

NAME_LENGTH = 100  # characters in a name or a reference
TEXT_LENGTH = 10_000  # characters in free text, such as a note
NUMBER_DIGITS = 15  # digits before the decimal point
NUMBER_PLACES = 20  # digits after the decimal point

# A point is a metered connection to the grid. One contract may aggregate thousands of them.
POINTS_AT_ONE_TIME = 10_000
POINTS_EVER = 25_000  # higher, so that a contract at the limit above may still change its sites

FAULTS_LISTED = 1_000  # the most mistakes that one refusal lists
