"""Keeps an installation running: the scheduled reindex, and the checks on its health."""
