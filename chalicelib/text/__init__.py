"""Pure functions of text: no I/O, no settings, no clock."""
