"""From options to results: runs the queries of several files side by side, and asks for second opinions."""
