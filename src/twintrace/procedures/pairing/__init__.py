"""Makes a query determinate by pairing the threads of its two sides. This package guesses, and the kernel rewires."""
