"""Honest runs, in which the attacker only forwards whole messages. No verdict depends on them.

This package runs after every proof, and the time to load it counts as part of the proof's. So it uses plain classes,
which are quicker to define than data classes, and imports the attacker's deduction only when that is needed.
"""
