"""The dashboard at /app: pages and forms over the same operations that the APIs call."""
