"""Limits on what the history of one contract or facility may hold.

Input that exceeds a limit is refused when it is appended. The limits sit well above real use: they
catch slips of typing, and keep every report quick. They are this program's own limits, and not
terms of any contract.
"""

# A date outside these years is taken to be mistyped. A two-digit year is read as the first such
# year from FIRST_YEAR on, so 95 is 1995 and 26 is 2026.
FIRST_YEAR = 1990
LAST_YEAR = 2099

CONTRACT_YEARS = 15  # the longest time from a contract's signing to its end date
ACTIVATION_HOURS = 7 * 24  # the longest that one call on the service may last
CONDITIONS = 100  # the most conditions that a contract may set for its service to start
EVENTS_IN_A_HISTORY = 1_000_000

NAME_LENGTH = 100  # characters in a name or a reference
TEXT_LENGTH = 10_000  # characters in free text, such as a note
NUMBER_DIGITS = 15  # digits before the decimal point
NUMBER_PLACES = 20  # digits after the decimal point

# A point is a metered connection to the grid. One contract may aggregate thousands of them.
POINTS_AT_ONE_TIME = 10_000
POINTS_EVER = 25_000  # over the whole history, so that a full contract can still swap sites

FAULTS_LISTED = 1_000  # the most mistakes that one refusal lists
