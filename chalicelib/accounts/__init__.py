"""Organizations, their users and teams, and the keys that identify them."""
