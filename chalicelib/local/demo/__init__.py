"""`--demo`: a fictional site on loopback, a topic that crawls it, and articles picked from it."""
