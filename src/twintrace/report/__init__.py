"""Formats results as text, JSON, HTML and DOT. It runs nothing: `attacks/` works out what to say about an attack."""
