"""The procedures that decide a query. They find evidence, and the kernel judges it."""
