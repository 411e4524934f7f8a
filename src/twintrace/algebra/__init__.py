"""Terms up to the equations: matching, unification, normal forms and rewriting.

There are two types of term. The files in this folder work on the interned `Term` of `model/terms.py`, which processes,
rules, recipes and ground messages use. The files in `horn/` work on the plain tuples of Horn clauses.
"""
