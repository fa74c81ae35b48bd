"""`--demo`: a small fictional site on loopback, and topics that crawl it."""
