"""The backstitch API, versions 2.0 and 1.0."""
