"""Topics: saved queries over items, made of sources and keyword rules."""
