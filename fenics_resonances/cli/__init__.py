"""The command line. It imports nothing heavy until the arguments and the problem file are known to be good."""
