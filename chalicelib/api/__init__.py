"""One package for each API. Each parses, calls an operation, and renders."""
