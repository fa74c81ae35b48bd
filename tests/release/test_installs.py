import json
import re
import subprocess

import pytest

from tests.support import environment, feeds
from tests.support.client import Client
from tests.support.server import Remote, free_port


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_serves(release, source, web, tmp_path):
    remote = Remote(free_port())
    command = [release / source / "bin" / "gleanery", "serve", "--port", str(remote.port)]
    variables = {name: value for name, value in environment.clean().items() if name != "PYTHONPATH"}
    with subprocess.Popen([*command, "--network", "loopback"], cwd=tmp_path, env=variables) as run:
        try:
            remote.await_health(run)
            keys = json.loads((tmp_path / "gleanery-data" / "credentials.json").read_text())
            del keys["base_url"]
            site = Client(remote, **keys)
            assert site.titles(site.topic(web.serve(feeds.rss("Lift-off")))) == ["Lift-off"]
            stylesheet = re.search(r'href="([^"]+\.css[^"]*)"', site.get("/").expect().text)[1]
            site.get(stylesheet).expect()
        finally:
            run.kill()
