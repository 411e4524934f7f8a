"""Honest runs, in which the attacker only forwards whole messages. No verdict rests on them.

This code runs after every proof, and loading it counts against that proof's time. So it uses plain classes, which are
quicker to define than data classes, and loads the attacker's deduction only when it needs it.
"""
