"""Turns evidence into verdicts, which no other code can make. `docs/internals/kernel.md` gives the rules."""
