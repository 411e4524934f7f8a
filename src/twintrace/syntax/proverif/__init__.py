"""The reader of ProVerif's typed language."""
