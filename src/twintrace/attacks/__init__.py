"""Shortens an attack, picks the run of the other side to show, and works out what to explain."""
