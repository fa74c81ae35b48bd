import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from tests.support import environment
from tests.support.feeds import rss
from tests.support.server import Remote, free_port


@pytest.fixture
def instances(make_server, tmp_path_factory):
    server, other = make_server(), Remote(free_port())
    first = server.start()
    process = subprocess.Popen(
        [sys.executable, "-m", "tests.support.instance", str(server.folder), str(other.port)],
        cwd=environment.ROOT,
        env=environment.clean() | {"GLEANERY_INDEX_FOLDER": str(tmp_path_factory.mktemp("other"))},
    )
    try:
        other.await_health(process)
        yield first, replace(first, backend=other)
    finally:
        process.kill()
        process.wait()


def test_two_instances_see_each_others_writes_at_once(instances, web):
    first, second = instances
    url = web.serve(rss("Red"))
    token = first.topic(url)
    assert second.titles(token) == ["Red"]
    web.serve(rss("Blue", "Red"), url)
    first.refresh(token)
    assert second.titles(token) == ["Blue", "Red"]
    second.backstitch(
        "POST", f"topics/{token}/filters", data=[{"type": "exclude", "phrase": "red"}]
    )
    assert first.titles(token) == ["Blue"]
    first.manage("POST", "organization/key").expect()
    second.backstitch("DELETE", f"topics/{token}").expect(401)


def test_writers_in_two_processes_lose_nothing(instances):
    token = instances[0].topic()

    def add(n):
        rule = {"type": "exclude", "phrase": f"word{n}"}
        instances[n % 2].backstitch("POST", f"topics/{token}/filters", data=[rule]).expect()

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(80)))
    for site in instances:
        assert len(site.get(f"/v2/topics/{token}").json["filters"]) == 80
