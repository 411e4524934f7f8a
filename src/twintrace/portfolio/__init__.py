"""Shares time among tasks. It knows nothing of queries or of soundness."""
