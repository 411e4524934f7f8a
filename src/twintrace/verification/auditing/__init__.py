"""The audit of a rule set: a search for a small model on which it loses the attack."""
