"""The laptop runtime and the command line. The Lambda package holds none of this."""
