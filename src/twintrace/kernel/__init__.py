"""What a checked `holds` rests on: rewiring paired threads, the translation to Horn clauses, and the checker."""
