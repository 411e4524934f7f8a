"""The type checker. It works on parse trees, refuses nothing, and warns of what ProVerif would refuse."""
