"""Counts what AWS would bill, from the calls made and the sizes of the rows that they touch."""

import json
import math
import threading
import time
from collections import Counter

from chalicelib.local import engine
from chalicelib.store import blobs, mail

usage = Counter()
_counting = threading.Lock()


def size(row):
    """As DynamoDB counts it: names and values. A number is counted high, at a byte a digit."""
    total = 0
    for name, typed in (row or {}).items():
        ((kind, value),) = typed.items()
        total += len(name) + (len(value) * 3 // 4 if kind == "B" else len(value.encode()))
    return total


def _index_writes(old, new):
    """The index holds keys only, so it is written only when a row enters, leaves or moves in it."""
    before, after = (
        (row["lane"], row["due"]) if "lane" in (row or {}) else None for row in (old, new)
    )
    return 0 if before == after else bool(before) + bool(after)


def _read_units(operation, request, reply):
    if operation == "GetItem":
        sizes = [size(reply.get("Item"))]
    elif operation == "Query":
        sizes = [sum(map(size, reply["Items"]))]
    elif operation == "BatchGetItem":
        (asked,), (found,) = request["RequestItems"].values(), reply["Responses"].values()
        sizes = [*map(size, found), *[0] * (len(asked["Keys"]) - len(found))]
    else:
        return 0
    return sum(max(math.ceil(one / 4096), 1) for one in sizes) / (
        2 if "IndexName" in request else 1
    )


class MeteredEngine(engine.Engine):
    """Its own CPU time is noted too, because on AWS that is DynamoDB's and not Lambda's."""

    def call(self, operation, body):
        with _counting:
            return self._counted(operation, body)

    def _counted(self, operation, body):
        began, self._operation = time.thread_time(), operation.rpartition(".")[2]
        status, reply = super().call(operation, body)
        usage["calls"] += 1
        if status == 200:
            usage["read units"] += _read_units(self._operation, json.loads(body), json.loads(reply))
        usage["engine ms"] += 1000 * (time.thread_time() - began)
        return status, reply

    def _save(self):
        factor = 2 if self._operation == "TransactWriteItems" else 1
        for _, _, old, new in self._changes:
            units = max(math.ceil(max(size(old), size(new)) / 1024), 1)
            usage["write units"] += factor * units + _index_writes(old, new)
            usage["table bytes"] += size(new) - size(old)
        return super()._save()


def _count(target, method, name):
    original = getattr(target, method)

    def counted(*arguments):
        with _counting:
            usage.update([name, "calls"])
        return original(*arguments)

    setattr(target, method, counted)


def meter_the_table():
    """Before the laptop starts."""
    engine.Engine = MeteredEngine


def meter_blobs_and_mail():
    """After it has."""
    for method, name in (("put", "S3 writes"), ("list", "S3 writes"), ("get", "S3 reads")):
        _count(blobs.store(), method, name)
    _count(mail._transport, "send", "mails")
