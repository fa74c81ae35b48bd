"""Other programs' bookmark files, each read into the same `Entry`."""
