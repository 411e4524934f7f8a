"""Ground semantics, deduction, static equivalence and replay: the last word on every attack."""
