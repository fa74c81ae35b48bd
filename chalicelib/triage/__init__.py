"""Listening as a team: listing items, workflow, rules, analytics and alerts."""
