"""The ground semantics: threads, runs, and the steps between them."""
