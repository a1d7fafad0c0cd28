"""The command's exit statuses."""

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2
SHORTFALL = 3
# As in a shell, a run that a signal ends has this status plus the signal's number.
SIGNALLED = 128
INTERRUPTED = 130
