"""Sources: what is polled, when, and how it fares."""
