"""Topics and their sources, and the items that they bring."""
