"""Each module here prints its figures when run as `python -m benchmarks.NAME`."""
