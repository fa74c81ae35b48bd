from chalicelib.bookmarks import feeding, imports, index, visits

__all__ = ["feeding", "imports", "index", "visits"]
