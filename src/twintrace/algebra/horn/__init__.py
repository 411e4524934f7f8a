"""Unification and matching on the terms of Horn clauses, which are the plain tuples of `model/horn.py`."""
