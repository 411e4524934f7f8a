"""Execution on ground messages: the semantics of processes, what the attacker knows, and the replay of attacks."""
