"""Stand-ins for the outside services, on loopback. Each checks the requests that it gets."""
