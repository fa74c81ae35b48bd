"""Registers the items index with the workers."""

from chalicelib.items.index import INDEX

__all__ = ["INDEX"]
