"""Unification and matching on the messages of Horn clauses, modulo the commutation equations."""
