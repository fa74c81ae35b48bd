"""Search indexes, derived from the records and kept current from the log."""
