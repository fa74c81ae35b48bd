"""Articles: what editors approve, and the categories, publishers and entities that sort them."""
