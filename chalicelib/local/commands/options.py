"""What commands share: where the data is, and which organization is meant."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from chalicelib.accounts import organizations, users
from chalicelib.accounts.models import Organization, User
from chalicelib.local import deployed, runtime

_FOUNDING = ("create", "restore")
"""These may start an installation. To other commands, a missing folder is a typing error."""

data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default="gleanery-data",
    envvar="GLEANERY_DATA",
    show_default=True,
    help="The data folder.",
)
organization_option = click.option(
    "--org", "slug", metavar="SLUG", help="The organization, if not the default one."
)


def on_data(command: Callable[..., None]) -> Callable[..., None]:
    """
    Gives a command `--data` and `--stage`, and first opens that folder, even while a server runs
    on it, or that stage on AWS.
    """

    @data_option
    @click.option("--stage", metavar="NAME", help="Work on this stage on AWS, not on a folder.")
    @functools.wraps(command)
    def opened(data: Path, stage: str | None, **options: Any) -> None:
        if stage is None:
            if not data.is_dir() and click.get_current_context().command.name not in _FOUNDING:
                raise click.UsageError(f"There is no data folder at {data}")
            runtime.attach(data)
        elif (
            click.get_current_context().get_parameter_source("data") is ParameterSource.COMMANDLINE
        ):
            raise click.UsageError("Give --data or --stage, not both")
        else:
            deployed.attach(stage)
        command(**options)

    return opened


def stage() -> str | None:
    name: str | None = click.get_current_context().params["stage"]
    return name


def data_folder() -> Path:
    name = stage()
    return deployed.folder(name) if name else Path(click.get_current_context().params["data"])


def organization(slug: str | None) -> Organization:
    return organizations.by_slug(slug) if slug else organizations.default()


def user(slug: str | None, username: str) -> User:
    return users.named(organization(slug).org, username)


def show(**values: object) -> None:
    click.echo(json.dumps(values, indent=2, ensure_ascii=False))
