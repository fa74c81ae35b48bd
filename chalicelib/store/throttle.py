"""Counts attempts in fixed windows of time, across all processes."""

import hashlib
import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from msgspec.structs import replace

from chalicelib import clock
from chalicelib.errors import Throttled
from chalicelib.store.records import Record
from chalicelib.store.state import State


class Window(Record, frozen=True):
    name: str
    ends_at: datetime
    count: int = 0


WINDOWS = State("throttle", Window, key=lambda w: w.name, expires=lambda w: w.ends_at)


@dataclass(frozen=True)
class Throttle:
    name: str
    limit: int
    period: timedelta

    def spend(self, org: int, subject: str) -> None:
        """Counts one attempt by an address or on an account; raises Throttled past the limit."""
        name, now = self._name(subject), clock.now()

        def count(window: Window | None) -> Window:
            window = window or Window(org, name, now + self.period)
            if window.count >= self.limit:
                wait = math.ceil((window.ends_at - now).total_seconds())
                raise Throttled(f"Too many attempts; try again in {wait} seconds", retry_after=wait)
            return replace(window, count=window.count + 1)

        WINDOWS.update(org, name, count)

    def refund(self, org: int, subject: str) -> None:
        """Takes back one attempt, where only failures are to count."""
        WINDOWS.update(
            org,
            self._name(subject),
            lambda window: window and replace(window, count=max(window.count - 1, 0)),
        )

    def _name(self, subject: str) -> str:
        return f"{self.name}/{hashlib.sha256(subject.encode()).hexdigest()[:32]}"
