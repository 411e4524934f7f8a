"""Proof by saturation: the kernel translates the query, Prolog saturates the clauses, and the kernel checks them."""
