"""Articles, what they are filed under, and newsletters."""
