"""Events from the log as frames, filters on them, and their delivery by stream and webhook."""
