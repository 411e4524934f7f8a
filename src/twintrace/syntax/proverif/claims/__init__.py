"""Reads `query` and `restriction` declarations: secrecy, reachability and correspondences."""
