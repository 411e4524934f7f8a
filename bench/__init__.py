"""Measures twintrace, and DeepSec beside it, process against process. See `python -m bench --help`."""
