"""The pure-Python decider."""
