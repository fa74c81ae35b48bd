"""Backup and restore of 10,000 items on the laptop's engine, whose time is included."""

import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.support import laptop, news
from chalicelib.local.backup import taking
from tests.support import environment
from tests.support.server import COMMAND

ITEMS = 10_000


def main():
    with news.served() as root, laptop.started() as site, tempfile.TemporaryDirectory() as folder:
        site.topic(*(f"{root}/{first}/200" for first in range(0, ITEMS, 200)))
        file = Path(folder, "backup.zip")
        took = laptop.cpu(lambda: taking.take(1, file)) / 1000
        print(f"backup of {ITEMS:,} items: {took:.1f} s CPU, {file.stat().st_size / 1e6:.1f} MB")

        before = os.times()
        restore = [*COMMAND, "restore", file, "--data", Path(folder, "data")]
        subprocess.run(restore, env=environment.clean(), stdout=subprocess.DEVNULL, check=True)
        took = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"gleanery restore into an empty folder: {took:.1f} s CPU")


if __name__ == "__main__":
    main()
