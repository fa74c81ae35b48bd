"""Copies one organization to a file, and back into any installation."""
