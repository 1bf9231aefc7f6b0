"""The exit statuses."""

DONE = 0
NOT_ALL_WELL = 1
"""Required requests are unserved, or a checked plan breaks a rule."""
BAD_INPUT = 2
INTERRUPTED = 130
