"""Rx over SCTP, on a kernel that has it."""

import socket

import pytest

from harness.diameter_checks import probe
from harness.diameter_peers import Pcrf
from harness.peers import MSISDN
from harness.process import ROOT

pytest_plugins = ["harness.uml"]
pytestmark = pytest.mark.usefixtures("guest_kernel")

OVER_SCTP = {"pcrf pcrf.example.org": {"transport": "sctp"}}


def test_a_call_with_a_scripted_pcrf(pcscf, peer, ue, far):
    pcrf = peer(Pcrf, protocol=socket.IPPROTO_SCTP)
    pcscf.use_pcrf().start(OVER_SCTP)
    pcrf.wait_linked(pcscf)
    assert f"tel:+{MSISDN}" in ue.call(far).invite.uris("P-Asserted-Identity")
    assert pcrf.abort(pcrf.expect("AAR")).result == 2001
    far.respond(far.expect("BYE"), 200)
    pcrf.wait_no_sessions()


def test_the_labs_pcrf(pcscf, spawn):
    spawn("pcscf-lab", "pcrf", "--sctp", "--subscribers", ROOT / "conf/subscribers.csv",
          ready="event=ready")
    pcscf.use_pcrf().start(OVER_SCTP).wait_event("pcrf_up")
    assert probe(pcscf, "127.64.0.7")["imsi"] == "001010100000007"
