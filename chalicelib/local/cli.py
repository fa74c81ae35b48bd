"""The `gleanery` command. Each module of `commands` adds those in its `COMMANDS`."""

from typing import Any

import click

from chalicelib import __version__, discovery
from chalicelib.errors import Problem


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Problem as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Group)
@click.version_option(__version__, prog_name="gleanery")
def cli() -> None:
    """Serverless content listening and curation."""


def run() -> None:
    for module in discovery.modules_under("chalicelib.local.commands"):
        for command in getattr(module, "COMMANDS", ()):
            cli.add_command(command)
    cli()
