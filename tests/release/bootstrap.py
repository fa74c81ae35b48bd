"""
Stands where Lambda's runtime does: imports one handler from the unpacked package, and calls it for
each line of input. Takes the package's folder, the handler's name and its timeout.
"""

import importlib
import json
import sys
import time
import uuid

RESULT = "RESULT "


class Context:
    def __init__(self, seconds):
        self.aws_request_id = str(uuid.uuid4())
        self._deadline = time.monotonic() + seconds

    def get_remaining_time_in_millis(self):
        return int(1000 * (self._deadline - time.monotonic()))


if __name__ == "__main__":
    folder, handler_name, timeout = sys.argv[1:]
    sys.path.insert(0, folder)
    module, _, name = handler_name.partition(".")
    handler = getattr(importlib.import_module(module), name)
    for line in sys.stdin:
        print(RESULT + json.dumps(handler(json.loads(line), Context(int(timeout)))), flush=True)
