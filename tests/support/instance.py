"""
A second app process on a running server's table, as another Lambda container would be: it has its
own cache, index folder and writers. Run as `python -m tests.support.instance DATA PORT`.
"""

import sys
from pathlib import Path

import waitress

from chalicelib.local import runtime, wsgi

if __name__ == "__main__":
    runtime.attach(Path(sys.argv[1]))
    from app import app

    waitress.serve(wsgi.Gateway(app), host="127.0.0.1", port=int(sys.argv[2]), threads=8)
