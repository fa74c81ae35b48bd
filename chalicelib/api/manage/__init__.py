"""The management API: whatever the other APIs leave to a dashboard."""
