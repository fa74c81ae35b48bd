"""The Social Studio post service: items as posts, and topics as topic profiles."""
