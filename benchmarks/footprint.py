"""A cold start and the peak memory of a crawl, in processes that hold only what Lambda does."""

import compileall
import json
import statistics
import subprocess
import sys

from werkzeug.test import EnvironBuilder

from benchmarks.support import laptop, news
from chalicelib.local import events
from tests.support import environment

BASELINE = "import boto3; boto3.client('dynamodb')"
INVOKE = """
import json, sys, types, app
context = types.SimpleNamespace(aws_request_id="1", get_remaining_time_in_millis=lambda: 900_000)
result = getattr(app, sys.argv[1])(json.loads(sys.argv[2]), context)
assert result.get("statusCode") == 200 or result.get("batchItemFailures") == [], result
"""
# getrusage would count the parent's memory from before the exec.
REPORT = """
import time
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(1000 * time.process_time(), int(peak.split()[1]) / 1024)
"""
ENTRIES_IN_15_MB = 5100


def run(endpoint, code, *arguments):
    """CPU milliseconds, and peak megabytes."""
    settings = {"AWS_ENDPOINT_URL": endpoint, "GLEANERY_BASE_URL": environment.BASE_URL}
    done = subprocess.run(
        [sys.executable, "-c", code + REPORT, *arguments],
        env=environment.clean() | settings,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return tuple(map(float, done.stdout.splitlines()[-1].split()))


def main():
    compileall.compile_dir(environment.ROOT / "chalicelib", quiet=1)
    with news.served() as root, laptop.started() as site, site.backend.table_endpoint() as endpoint:
        token = site.topic(f"{root}/0/{ENTRIES_IN_15_MB}", crawl=False)
        request = EnvironBuilder(f"/v2/topics/{token}").get_request()
        event = json.dumps(events.from_request(request, 0))
        pairs = [
            (run(endpoint, INVOKE, "app", event)[0], run(endpoint, BASELINE)[0]) for _ in range(11)
        ]
        ours, baseline = map(statistics.median, zip(*pairs, strict=True))
        print(f"import and first request: {ours:.0f} ms CPU; boto3 and a client: {baseline:.0f} ms")
        print(f"  {ours / baseline:.2f} times as long")

        _, body = site.backend.waiting.pop()
        took, peak = run(endpoint, INVOKE, "crawl_worker", json.dumps(events.messages([body])))
        assert site.sources(token)[0]["state"] == "ok", site.sources(token)
        size = len(news.feed(0, ENTRIES_IN_15_MB).encode()) / 1e6
        print(f"crawling a {size:.1f} MB feed: peak {peak:.0f} MB, {took / 1000:.1f} s CPU")


if __name__ == "__main__":
    main()
