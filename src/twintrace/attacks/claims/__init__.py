"""Attacks on secrecy, reachability and correspondences. Such an attack is one run, and has no rival."""
