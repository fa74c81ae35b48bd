"""Calls routes as someone whom they let in, and gathers the server errors."""

import logging
from collections import Counter

import app
from chalicelib.gateway.routes import Access

# Values that a schema allows or forbids without hinting at them.
AWKWARD = (
    *(
        "",
        " ",
        "\x00",
        "\r\nX: 1",
        "\ud7ff\U0010ffff",
        "İß²",
        "x" * 5000,
        "=?utf-8?b?YQ==?=",
        "%",
        "*",
    ),
    *(0, -1, 2**31, 2**63, 10**30, -(10**30), 1e308, "NaN", "-inf", "9" * 5000, "1,2,,x"),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "0001-01-01", "9999-12-31T23:59"),
    *(
        "http://",
        "http://[",
        "http://a:99999/",
        "https://xn--/",
        "//a.example",
        "a@",
        "é@é.example",
    ),
    *(None, True, [], {}, [None], [[]], [{}], ["", 2**63], {"a": {"b": []}}),
)


def views():
    """An endpoint for each view and method, which leaves out the aliases."""
    return list({(one.view, one.method): one for one in app.app.endpoints}.values())


def caller_of(endpoint):
    personal = endpoint.access in (Access.MEMBER, Access.PUBLIC)
    return "owner" if personal else "key holder" if endpoint.access is Access.KEY else "admin"


def fields_of(value):
    return value if isinstance(value, dict) else {}


class Watch(logging.Handler):
    """A crash in a job, or one that a dialect hides, shows only in the log."""

    def __init__(self, world):
        super().__init__(logging.ERROR)
        self.world, self.statuses, self.failures = world, Counter(), {}
        self._logged = ""

    def emit(self, record):
        self._logged = self.format(record)[-700:]

    def call(self, endpoint, request, *, keep=False):
        """Also runs the jobs that the call starts. Unless told to `keep`, it takes all back."""
        self._logged = ""
        reply = self.world.call(caller_of(endpoint), endpoint, **request)
        self.world.work()
        if not keep:
            self.world.undo()
        self.statuses[reply.status] += 1
        if reply.status >= 500 or self._logged:
            told = f"{endpoint.method} {endpoint.path} {str(request)[:300]}\n{self._logged}"
            self.failures.setdefault((endpoint.path, self._logged[-60:]), told)

    def conclude(self, refused=0.05):
        print(f"Statuses: {self.statuses.total()} calls, {sorted(self.statuses.items())}")
        assert not self.failures, "\n\n".join(self.failures.values())
        # Or else the calls are not reaching the code behind the door.
        total = self.statuses.total()
        assert self.statuses[401] + self.statuses[403] < refused * total
        assert sum(n for status, n in self.statuses.items() if status < 400) > 0.2 * total
