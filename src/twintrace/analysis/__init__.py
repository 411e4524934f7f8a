"""Facts about a query: determinacy, shapes, and the features that it uses."""
