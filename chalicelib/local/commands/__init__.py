"""The commands of `gleanery`."""
