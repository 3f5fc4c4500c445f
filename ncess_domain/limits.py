"""Limits on what a history may hold. They sit well above real use, and keep every report quick."""

FIRST_YEAR = 1990
LAST_YEAR = 2099
CONTRACT_YEARS = 15  # from execution to the end date
ACTIVATION_HOURS = 7 * 24
EVENTS_IN_A_HISTORY = 1_000_000
NAME_LENGTH = 100
TEXT_LENGTH = 10_000
NUMBER_DIGITS = 15  # before the decimal point
NUMBER_PLACES = 20
CONDITIONS = 100
POINTS_AT_ONE_TIME = 10_000
POINTS_EVER = 25_000  # so that a full portfolio may still change its sites
FAULTS_LISTED = 1_000
