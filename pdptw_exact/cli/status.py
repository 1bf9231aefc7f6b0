"""The exit statuses."""

DONE = 0
NOT_ALL_WELL = 1
"""Required requests are unserved, a checked plan breaks a rule, or a benchmark met a fault."""
BAD_INPUT = 2
INTERRUPTED = 130
