"""Terms up to the equations: matching, unification, normal forms and rewriting."""
