"""Runs DeepSec and ProVerif, which the user has installed, and reads what they print."""
