"""Runs a trace on both sides of a query, to see whether it is an attack."""
