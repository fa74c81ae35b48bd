"""The `gleanery` command. Each module of `commands` adds those in its `COMMANDS`."""

from typing import Any

import click
from botocore.exceptions import BotoCoreError, ClientError
from pynamodb.exceptions import PynamoDBException

from chalicelib import __version__, discovery
from chalicelib.errors import Problem
from chalicelib.settings import SettingError


class Commands(click.Group):
    """Shows a refusal, be it ours or AWS's, as a message and not as a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (Problem, SettingError, BotoCoreError, ClientError, PynamoDBException) as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=Commands)
@click.version_option(__version__, prog_name="gleanery")
def cli() -> None:
    """Serverless content listening and curation."""


def load() -> click.Group:
    for module in discovery.modules_under("chalicelib.local.commands"):
        for command in getattr(module, "COMMANDS", ()):
            cli.add_command(command)
    return cli
