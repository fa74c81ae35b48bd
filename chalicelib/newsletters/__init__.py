"""Email lists, their subscribers, and the digests sent to them."""
