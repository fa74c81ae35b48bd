"""Politeness to each host, shared by every worker and organization."""

import time
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta

from msgspec.structs import replace

from chalicelib import clock, settings
from chalicelib.net import client
from chalicelib.net.client import Response
from chalicelib.store import leases
from chalicelib.store.leases import Lease
from chalicelib.store.records import Record
from chalicelib.store.state import INSTALLATION, State
from chalicelib.text import urls

# A slow host can hold this many workers, and no more.
_AT_ONCE = 3
_LONGEST_SLEEP = timedelta(seconds=2)


class Host(Record, frozen=True):
    name: str
    next_at: datetime
    paused_until: datetime | None = None
    turns: tuple[Lease, ...] = ()


HOSTS = State(
    "host",
    Host,
    key=lambda host: host.name,
    shared=True,
    expires=lambda host: (host.paused_until or host.next_at) + timedelta(days=2),
)


class Busy(Exception):
    """Other requests to the host are under way. Try again in a few seconds."""


class Paused(Exception):
    """The host has asked, with `Retry-After`, to be left alone."""

    def __init__(self, host: str, until: datetime) -> None:
        super().__init__(f"{host} asked us to wait until {until:%Y-%m-%d %H:%M:%S} UTC")
        self.until = until


def fetch(
    url: str,
    *,
    method: str = "GET",
    headers: Mapping[str, str] | None = None,
    body: bytes | None = None,
    max_bytes: int | None = None,
    seconds: float | None = None,
    on_redirect: Callable[[str], object] | None = None,
    gap: float = 0,
) -> Response:
    """
    `client.fetch`, in the host's turn. Raises Busy or Paused instead of waiting long. `gap` is the
    seconds to leave before the host's next request, where it asks for more than our setting.
    """
    name = urls.host(url)
    turn = _take_turn(name, gap)
    pause = None
    try:
        time.sleep(max((turn.since - clock.now()).total_seconds(), 0))
        reply = client.fetch(
            url,
            method=method,
            headers=headers,
            body=body,
            max_bytes=max_bytes,
            seconds=seconds,
            on_redirect=on_redirect,
        )
        pause = reply.retry_at(clock.now()) if reply.status in (429, 503) else None
        return reply
    finally:
        _end_turn(name, turn, pause)


def check_welcome(url: str) -> None:
    """Raises Paused, for a request that is made out of turn."""
    if host := HOSTS.get(INSTALLATION, urls.host(url)):
        _check_pause(host, clock.now())


def _check_pause(host: Host, now: datetime) -> None:
    if host.paused_until and host.paused_until > now:
        raise Paused(host.name, host.paused_until)


def _take_turn(name: str, gap: float) -> Lease:
    core = settings.core()

    def take(host: Host | None) -> Host:
        now = clock.now()
        host = host or Host(INSTALLATION, name, now)
        _check_pause(host, now)
        start = max(now, host.next_at)
        turns = tuple(turn for turn in host.turns if leases.held(turn, now))
        if len(turns) >= _AT_ONCE or start - now > _LONGEST_SLEEP:
            raise Busy
        next_at = start + timedelta(seconds=max(gap, core.host_gap_seconds))
        turn = leases.take(start, core.fetch_seconds)
        return Host(INSTALLATION, name, next_at, turns=(*turns, turn))

    host = HOSTS.update(INSTALLATION, name, take)
    assert host
    return host.turns[-1]


def _end_turn(name: str, turn: Lease, pause: datetime | None) -> None:
    def end(host: Host | None) -> Host | None:
        if host is None:
            return None
        turns = tuple(other for other in host.turns if other.token != turn.token)
        pauses = [moment for moment in (host.paused_until, pause) if moment]
        return replace(host, turns=turns, paused_until=max(pauses, default=None))

    HOSTS.update(INSTALLATION, name, end)
