"""The address guard as a pure function. Nothing here opens a socket."""

from ipaddress import ip_address

import pytest

from chalicelib.net import guard


@pytest.mark.parametrize(
    ("addresses", "networks"),
    [
        ("93.184.216.34 2606:4700::1 ::ffff:93.184.216.34 64:ff9b::5db8:d822", {"public", "any"}),
        ("127.0.0.1 127.9.9.9 ::1", {"any", "loopback"}),
        ("10.0.0.1 172.16.0.1 192.168.1.1 100.64.0.1 fd00::1 fec0::1 240.0.0.1", {"any"}),
        ("::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: ::10.0.0.1 64:ff9b:1::1", {"any"}),
        ("169.254.169.254 ::ffff:169.254.169.254 fd00:ec2::254 fe80::1", set()),
        ("0.0.0.0 :: 224.0.0.1 ff02::1", set()),
    ],
)
def test_each_network_setting_allows_its_own_addresses(addresses, networks):
    for address in map(ip_address, addresses.split()):
        allowed = {n for n in ("public", "any", "loopback") if guard.allows(n, address)}
        assert allowed == networks, address
