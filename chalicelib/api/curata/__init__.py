"""The Curata content API, version 1."""
