"""Chooses procedures for each query, shares time among them, and confirms what they find."""
