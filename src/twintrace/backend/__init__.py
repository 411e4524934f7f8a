"""Compiles queries to Prolog, runs SWI-Prolog in workers, and reads their answers."""
