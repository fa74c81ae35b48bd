"""One module for each service, and `registry` to find them by name."""
