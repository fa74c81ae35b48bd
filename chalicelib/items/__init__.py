"""Items: the one set of content that every API shows."""
