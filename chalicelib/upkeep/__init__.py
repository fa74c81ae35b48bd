"""The scheduled reindex: retention, snapshots, and trimming what they make needless."""
