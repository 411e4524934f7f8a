"""What the attacker can deduce from a frame, and static equivalence."""
