"""The reference: a second decision procedure, in pure Python, against which the Prolog search is checked."""
