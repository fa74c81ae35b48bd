"""`gleanery serve`: the same app and handlers as on AWS, in one process."""

import logging
import os
import re
import signal
import sys
from pathlib import Path

import click
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer, create_server

from chalicelib import settings
from chalicelib.local import background, configuration, credentials, runtime, wsgi

_THREADS = 16
_EXPIRY_PAUSE_SECONDS = 600
_TOKEN_HEADER = re.compile(rb"(?i)(\r\n(?:access|auth))_(token:)")


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        # waitress drops a header with an underscore, and Social Studio's clients send two.
        super().parse_header(_TOKEN_HEADER.sub(rb"\1-\2", header_plus))


class _Channel(HTTPChannel):
    parser_class = _Parser


def serve(folder: Path, host: str, port: int, demo: bool) -> None:
    configuration.check(os.environ)
    for fault in configuration.unknown(os.environ):
        click.echo(f"Warning: {fault}", err=True)
    local = runtime.own(folder)
    from app import app

    # waitress warns of every request that has to wait for a thread.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    # On the class, because one host name can give several servers.
    BaseWSGIServer.channel_class = _Channel
    try:
        server = create_server(
            wsgi.Gateway(app),
            host=host,
            port=port,
            threads=_THREADS,
            max_request_body_size=settings.core().max_upload_bytes,
            ident="Gleanery",
        )
    except (OSError, ValueError) as error:
        raise click.ClickException(f"Cannot listen on {host}:{port}: {error}") from None
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]", "::1": "[::1]"}.get(host, host)
    base_url = (
        settings.core().base_url or f"http://{shown}:{getattr(server, 'effective_port', port)}"
    )
    runtime.configure(base_url=base_url)
    credentials.ensure(folder, base_url)
    click.echo(f"Gleanery is serving {len(app.endpoints)} routes at {base_url}")
    click.echo(f"The dashboard is at {base_url}/app")
    if credentials.read(folder):
        click.echo(f"Keys and the admin's password are in {folder / credentials.FILE}")
    if demo:
        from chalicelib.local.demo import setup

        click.echo(setup.start(folder, base_url))
    background.start(app, local.queues)
    background.repeat("expiry", local.engine.expire, _EXPIRY_PAUSE_SECONDS)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    server.run()
