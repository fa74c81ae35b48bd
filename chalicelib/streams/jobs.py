"""Imported by every process, for what these modules register: a source, a follower and a job."""

from chalicelib.streams import posts
from chalicelib.streams.webhooks import fan_out, replay

__all__ = ["fan_out", "posts", "replay"]
