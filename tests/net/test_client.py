"""The guarded client, against our own servers on loopback."""

import datetime
import gzip
import ipaddress
import ssl
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from chalicelib import settings
from chalicelib.net import connections
from chalicelib.net.client import fetch
from chalicelib.net.errors import FetchError, Refused


@pytest.fixture
def configure(monkeypatch):
    def apply(**values):
        for name, value in values.items():
            monkeypatch.setenv(settings.variable(name), str(value))
        settings.reload()

    return apply


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "127.1"])
def test_by_default_no_spelling_of_this_machine_is_fetched(web, configure, host):
    configure(network="public")
    with pytest.raises(Refused):
        fetch(web.serve("x").replace("127.0.0.1", host))
    assert web.visits == []


def test_an_exempt_address_cannot_redirect_to_a_refused_one(web, make_web, configure):
    inner = make_web()
    configure(network="public", network_exempt=web.root.removeprefix("http://"))
    with pytest.raises(Refused):
        fetch(web.serve("", status=302, headers={"Location": inner.serve("secret")}))
    assert (len(web.visits), inner.visits) == (1, [])


def test_a_redirect_cannot_leave_http(web):
    with pytest.raises(Refused):
        fetch(web.serve("", status=302, headers={"Location": "file:///nowhere"}))


def test_a_redirect_loop_ends(web):
    with pytest.raises(FetchError, match="more than 5 times"):
        fetch(web.serve("", "/loop", status=302, headers={"Location": "/loop"}))
    assert len(web.visits) == 6


def test_credentials_follow_a_redirect_only_within_the_host(web, make_web):
    other = make_web()
    hop = web.serve("", status=307, headers={"Location": other.serve("end")})
    headers = {"Authorization": "a", "X-Api-Key": "b", "Accept": "c"}
    assert (
        fetch(web.serve("", status=302, headers={"Location": hop}), headers=headers).body == b"end"
    )
    assert [web.visits[1].headers[name] for name in headers] == ["a", "b", "c"]
    assert [other.visits[0].headers[name] for name in headers] == [None, None, "c"]


def test_the_size_limit_counts_decompressed_bytes(web):
    def packed(size):
        return web.serve(gzip.compress(bytes(size)), headers={"Content-Encoding": "gzip"})

    assert len(fetch(packed(1000), max_bytes=1000).body) == 1000
    for url in (packed(40_000_000), web.serve(bytes(16 * 2**20))):
        with pytest.raises(FetchError, match="larger than the limit"):
            fetch(url)


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_the_time_limit_covers_a_reply_that_drips(web, start):
    def drip(visit):
        visit.stream.write(start)
        for _ in range(400):
            visit.stream.write(b"x")
            time.sleep(0.05)

    with pytest.raises(FetchError, match=r"within 0\.5 seconds"):
        fetch(web.serve(drip), seconds=0.5)


@pytest.mark.parametrize(
    "raw",
    [
        b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nshort",
        b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\nnot gzip",
        b"not http at all\r\n",
        b"",
    ],
)
def test_a_broken_reply_is_an_error_without_the_path(web, raw):
    with pytest.raises(FetchError) as caught:
        fetch(web.serve(lambda visit: visit.stream.write(raw) and None) + "?token=hunter2")
    assert "hunter2" not in str(caught.value)


def test_https_checks_the_certificate(web, tmp_path, monkeypatch):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    day = datetime.timedelta(days=1)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(names, False).sign(key, hashes.SHA256())
    pem, path = serialization.Encoding.PEM, tmp_path / "server.pem"
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(private + certificate.public_bytes(pem))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    url = web.with_tls(context).serve("secure")

    with pytest.raises(FetchError, match=r"certificate of 127\.0\.0\.1"):
        fetch(url)
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.load_verify_locations(path)
    monkeypatch.setattr(connections, "_tls", lambda: trusting)
    assert fetch(url).body == b"secure"
    with pytest.raises(FetchError, match="certificate of localhost"):
        fetch(url.replace("127.0.0.1", "localhost"))
