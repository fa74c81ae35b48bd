"""Builds the Lambda package and the CloudFormation template, and deploys them."""

from pathlib import Path

import click

ROOT = Path(__file__).resolve().parents[1]
PYTHON = "3.13"


class Stop(click.ClickException):
    """Ends the build or the deploy with a message, and no traceback."""
