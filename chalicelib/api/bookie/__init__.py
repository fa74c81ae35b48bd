"""The Bookie API, and the Delicious and Pinboard calls over the same bookmarks."""
