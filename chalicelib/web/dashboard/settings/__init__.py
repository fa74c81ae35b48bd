"""The settings of a user and of the organization."""
