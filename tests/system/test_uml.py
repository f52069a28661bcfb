"""The guest kernel has what the tests of IPsec and SCTP rely on."""

import os
import socket
from pathlib import Path

import pytest

from harness.process import ROOT, run

pytest_plugins = ["harness.uml"]
pytestmark = pytest.mark.usefixtures("guest_kernel")


def test_it_is_user_mode_linux_and_cannot_change_the_hosts_files():
    assert "User Mode Linux" in Path("/proc/cpuinfo").read_text()
    assert os.statvfs(ROOT).f_flag & os.ST_RDONLY


def test_it_has_sctp():
    with socket.socket(socket.AF_INET6, socket.SOCK_STREAM, socket.IPPROTO_SCTP) as sock:
        sock.bind(("::1", 3868))
        assert sock.getsockname()[1] == 3868


def test_it_has_esp():
    run(*"ip xfrm state add src 192.0.2.1 dst 192.0.2.2 proto esp spi 4096".split(),
        "auth", "hmac(sha1)", "0x" + "11" * 20, "enc", "cbc(aes)", "0x" + "22" * 16)
    assert "spi 0x00001000" in run("ip", "xfrm", "state").stdout
