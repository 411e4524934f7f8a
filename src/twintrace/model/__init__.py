"""Terms, theories, processes, queries, traces and results: immutable data."""
