"""UDP, TCP and TLS, IPv4 and IPv6, several listeners, and UEs behind NAT."""

import socket
import struct

import pytest

from harness.checks import relayed
from harness.network import UE, UE6
from harness.peers import SOS, Call, FarEnd, Ue
from harness.sip import address_of, params_of, sdp, token
from harness.wait import wait_for

PORTS = {"udp": 5060, "tcp": 5060, "tls": 5061}


def start_everywhere(pcscf, pki, ecscf):
    certificate, key = pki.issue("127.0.0.1", "::1")
    pcscf.start(
        sip={"access": "127.0.0.1:5060, [::1]:5060, tls:127.0.0.1:5061, tls:[::1]:5061",
             "core": "127.0.0.1:5070, [::1]:5070, tls:127.0.0.1:5071"},
        tls={"certificate": certificate, "key": key, "ca": pki.ca}, emergency={"ecscf": ecscf})


@pytest.mark.parametrize("ue_host, access, far_host, core", [
    (UE, "udp", "127.0.0.1", "tcp"), (UE, "tcp", "127.0.0.1", "udp"),
    (UE, "tcp", "127.0.0.1", "tcp"), (UE, "tls", "127.0.0.1", "udp"),
    (UE, "udp", "127.0.0.1", "tls"), (UE, "udp", "::1", "udp"), (UE6, "udp", "127.0.0.1", "udp"),
    (UE6, "tcp", "::1", "tcp"), (UE6, "tls", "127.0.0.1", "tls")])
def test_a_call_between_any_transports_and_families(pcscf, peer, pki, ue_host, access, far_host,
                                                    core):
    listener = ("::1" if ":" in ue_host else "127.0.0.1", PORTS[access])
    ue = peer(Ue, ue_host, proxy=listener, transport=access, tls=pki.client(), listen=("udp",))
    far = peer(FarEnd, far_host, transport=core, listen=(core,), tls=pki.server(far_host))
    start_everywhere(pcscf, pki, far.uri)
    call = ue.call(far, body=sdp(ue.host, extra="a=x-padding:0123456789\r\n" * 120))
    assert call.invite.body == call.sent.body
    assert call.invite["Via"].startswith(f"SIP/2.0/{core.upper()} ")

    towards_ue, towards_core = call.caller.routes[0], call.callee.routes[0]
    assert address_of(towards_ue[1:-1]) == listener
    assert address_of(towards_core[1:-1]) == (far_host, 5071 if core == "tls" else 5070)
    for route, transport in ((towards_ue, access), (towards_core, core)):
        params = params_of(route[1:-1])
        assert "lr" in params and params.get("transport", "udp") == transport

    call.caller.exchange(call.callee, "UPDATE")
    bye = call.hang_up(by="callee")
    assert (bye.flow.remote, bye.flow.transport) == (listener, access)


def test_an_ecscf_with_the_wrong_certificate_gets_nothing(pcscf, ue, peer, pki):
    impostor = peer(FarEnd, transport="tls", listen=("tls",), tls=pki.server("other.example.org"))
    far = peer(FarEnd, port=5081)
    start_everywhere(pcscf, pki, [impostor.uri, far.uri])
    ue.call(far)
    assert impostor.inbox == impostor.probes == []


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_large_messages_pass(pcscf, peer, far, transport):
    ue = peer(Ue, transport=transport)
    pcscf.start()
    for size in (1300, 3000, 20000, 60000):
        body = "".join(f"{line:08}\r\n" for line in range(size // 10))
        sent = ue.request("MESSAGE", SOS, {"Content-Type": "text/plain"}, body)
        message = far.expect("MESSAGE")
        far.respond(message, 200, {"Content-Type": "text/plain"}, body)
        assert message.body == ue.expect(200, to=sent).body == sent.body


def test_a_large_request_tries_tcp_and_falls_back_to_udp(pcscf, ue, peer):
    pcscf.start(limits={"tcp_above": 1300})
    padding = {"Subject": "x" * 1500}
    for listen, transport in ((("udp",), "udp"), (("udp", "tcp"), "tcp")):
        pcscf.restart()
        far = peer(FarEnd, listen=listen)
        invite = relayed(ue, far, headers=padding)
        assert invite.flow.transport == transport
        assert invite["Via"].startswith(f"SIP/2.0/{transport.upper()} ")
        far.close()


def test_a_stream_may_be_cut_anywhere(pcscf, peer, far):
    ue = peer(Ue, transport="tcp")
    pcscf.start()
    text = {"Content-Type": "text/plain"}
    requests = [ue.build("MESSAGE", SOS, text, f"part {n}\r\n\r\nof 3") for n in range(3)]
    for size in (1, 7):
        for request in requests:
            request["Via"], request["Call-ID"] = ue.via(), token()
        stream = b"\r\n".join(map(bytes, requests))
        for start in range(0, len(stream), size):
            ue.flow.send(stream[start:start + size])
        assert [far.expect("MESSAGE").body for _ in requests] == [r.body for r in requests]
    ue.flow.send(b"".join(bytes(ue.build("MESSAGE", SOS, text, str(n))) for n in range(20)))
    assert [int(far.expect("MESSAGE").body) for _ in range(20)] == list(range(20))


@pytest.mark.parametrize("first, then", [("tcp", "udp"), ("udp", "tcp")])
def test_transports_mixed_in_one_dialog(pcscf, peer, far, first, then):
    ue = peer(Ue, transport=first)
    pcscf.start()
    call = ue.call(far)
    call.caller.flow = ue.open(then)
    call.caller.exchange(call.callee, "INVITE")
    call.callee.flow = far.open("tcp")
    call.callee.exchange(call.caller, "INFO")
    call.hang_up()


def test_the_far_ends_requests_reuse_the_ues_connection(pcscf, peer, far):
    ue = peer(Ue, transport="tcp")
    pcscf.start()
    call = ue.call(far)
    assert call.answer.flow is call.sent.flow is call.hang_up(by="callee").flow


def test_a_call_survives_the_loss_of_the_ues_connection(pcscf, peer, far):
    ue = peer(Ue, transport="tcp", listen=("udp",))
    pcscf.start()
    call = ue.call(far)
    ue.flow.close()
    call.caller.exchange(call.callee, "UPDATE")
    assert call.hang_up(by="callee").flow is ue.flow


def test_a_ue_whose_connection_has_closed_is_reached_at_its_port(pcscf, peer, far):
    """RFC 3261 18.2.2 for the response, and the Contact for the request."""
    ue = peer(Ue, transport="tcp")
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    ue.expect(100)
    ue.flow.close()
    ue.sync(ue.open("udp"))
    call = Call(ue, sent, far, invite=invite)
    call.hang_up(by="callee")


@pytest.mark.parametrize("access", ["127.0.0.1:5060, 127.0.0.2:5060, 127.0.0.2:5064",
                                    "0.0.0.0:5060, 0.0.0.0:5064"])
def test_everything_leaves_from_where_the_request_arrived(pcscf, peer, far, access):
    pcscf.start(sip={"access": access})
    for number, listener in enumerate([("127.0.0.1", 5060), ("127.0.0.2", 5060),
                                       ("127.0.0.2", 5064)]):
        ue = peer(Ue, port=6000 + number, proxy=listener)
        assert ue.expect(403, to=ue.invite("tel:5550100")).flow.remote == listener
        call = ue.call(far)
        assert call.invite.flow.remote == ("127.0.0.1", 5070)
        assert address_of(call.caller.routes[0][1:-1]) == listener
        assert call.answer.flow.remote == call.hang_up(by="callee").flow.remote == listener


def test_an_advertised_address_replaces_the_listeners(pcscf, ue, far):
    pcscf.start(sip={"access": "127.0.0.1:5060 as pcscf.example.org:15060",
                     "core": "127.0.0.1:5070 as 198.51.100.7"})
    call = ue.call(far)
    assert call.invite["Via"].startswith("SIP/2.0/UDP 198.51.100.7:5070;")
    assert [address_of(uri) for uri in call.answer.uris("Record-Route")] == \
        [("198.51.100.7", 5070), ("pcscf.example.org", 15060)]
    bye = call.hang_up(by="callee")
    assert bye["Via"].startswith("SIP/2.0/UDP pcscf.example.org:15060;") and "Route" not in bye


def behind_nat(transport="UDP", params=";rport"):
    return {"Via": f"SIP/2.0/{transport} 10.0.0.7:5555;branch=z9hG4bK{token()}{params}",
            "Contact": "<sip:10.0.0.7:5555>"}


def test_a_ue_behind_nat_is_reached_where_its_packets_come_from(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far, headers=behind_nat())
    for via in (call.invite.items("Via")[1], call.answer["Via"]):
        assert (params_of(via)["received"], params_of(via)["rport"]) == (ue.host, str(ue.port))
    assert call.hang_up(by="callee").uri == "sip:10.0.0.7:5555"


def test_without_rport_responses_go_to_the_port_in_via(pcscf, ue, peer, far):
    pcscf.start()
    sender = peer(Ue, port=6000)
    sent = sender.invite(headers={"Via": ue.via().removesuffix(";rport"), "Contact": ue.contact})
    far.respond(far.expect("INVITE"), 200)
    assert "rport" not in ue.expect(200, to=sent)["Via"]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_keep_gets_a_value_only_behind_nat(pcscf, peer, far, transport):
    ue = peer(Ue, transport=transport)
    pcscf.start()
    call = ue.call(far, headers=behind_nat(transport.upper(), ";keep;rport"))
    assert int(call.answer.params("Via")["keep"]) > 0
    assert "keep" not in ue.call(far, headers=behind_nat(transport.upper())).answer["Via"]
    assert ue.call(far, headers={"Via": ue.via() + ";keep"}).answer.params("Via")["keep"] == ""


def test_a_double_crlf_gets_a_single_one(pcscf, peer, far):
    ue = peer(Ue, transport="tcp")
    pcscf.start()
    for pings, pieces in enumerate(([b"\r\n\r\n"], [b"\r\n", b"\r\n"], [b"\r", b"\n\r", b"\n"]), 1):
        for piece in pieces:
            ue.send(piece)
        ue.sync()
        assert ue.other == [b"\r\n"] * pings
    ue.call(far)


@pytest.mark.parametrize("host", [UE, UE6])
def test_stun_is_answered_with_the_xor_mapped_address(pcscf, peer, host):
    ue = peer(Ue, host)
    pcscf.start()
    mask = bytes.fromhex("2112a442") + b"transaction!"
    ue.send(b"\x00\x01\x00\x00" + mask)
    [reply] = wait_for(lambda: ue.other, "a STUN response")
    assert reply[:20] == struct.pack("!HH", 0x0101, len(reply) - 20) + mask

    address = socket.inet_pton(ue.flow.sock.family, host)
    attribute = struct.pack("!HHHH", 0x0020, 4 + len(address), 1 if host == UE else 2,
                            ue.port ^ 0x2112) + bytes(a ^ b for a, b in zip(address, mask))
    assert attribute in reply[20:]


def test_datagrams_that_are_not_sip_are_ignored(pcscf, ue, far):
    pcscf.start()
    stun_response = b"\x01\x01\x00\x00\x21\x12\xa4\x42transaction!"
    for noise in (b"", b"\r\n\r\n", b"\0" * 4, b"\xff" * 1400, b"INVITE", stun_response):
        ue.send(noise)
    ue.assert_silent()
    assert [data for data in ue.other if data != b"\r\n"] == []
    ue.call(far)
