"""Feed documents, read into drafts. Only workers import this: feedparser is slow to load."""
