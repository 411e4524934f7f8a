"""An exact decider in pure Python, and the concrete definitions of the paper."""
