"""The harness can fail: a test that passes on it means something."""

import socket

import pytest

from harness.network import UE6
from harness.peers import Call, FarEnd, Ue
from harness.process import parse_event


def test_no_packet_has_a_way_out():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]


@pytest.mark.parametrize("script", [
    "trap 'exit 3' TERM",
    "trap 'echo ==1==ERROR: LeakSanitizer: detected memory leaks; exit 0' TERM",
    "trap 'exit 0' TERM; echo 'a.c:1:1: runtime error: signed integer overflow'",
])
def test_an_unclean_end_fails_the_test(spawn, script):
    process = spawn("sh", "-c", f"{script}; echo ready; sleep 600 & wait", ready="ready")
    with pytest.raises(AssertionError):
        process.stop()


def test_log_lines_are_read_as_fields():
    assert parse_event(r'event=x a="b \"c\"" n=1') == {"event": "x", "a": 'b "c"', "n": "1"}


@pytest.mark.parametrize("transport, host", [("udp", UE6), ("tcp", "127.0.0.1"), ("tls", "::1")])
def test_peers_call_each_other(peer, pki, transport, host):
    far = peer(FarEnd, host, listen=(transport,), tls=pki.server(host))
    ue = peer(Ue, host, proxy=far.address, transport=transport, tls=pki.client())
    call = Call(ue, ue.invite(), far)
    assert call.invite.flow.transport == transport
    assert call.hang_up(by="callee").call_id == call.sent.call_id

    sent = ue.invite()
    far.respond(far.expect("INVITE"), 486)
    with pytest.raises(AssertionError, match="expected 200"):
        ue.expect(200, to=sent)
    assert far.expect("ACK").branch == sent.branch


def test_tshark_complains_of_bad_sip_and_of_nothing_else(capture, peer):
    far = peer(FarEnd, port=5060)
    ue = peer(Ue)
    ue.call(far)
    ue.request("MESSAGE", "urn:service:sos", {"Content-Length": "many"})
    far.expect("MESSAGE")
    [complaint] = capture.complaints("sip")
    assert "MESSAGE" in complaint["_ws.col.Info"][0]
