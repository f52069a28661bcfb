"""No open relay: a UE reaches an E-CSCF and the far end of its own dialog, and nothing else."""

import pytest

from harness.checks import relayed
from harness.peers import SOS, Call, Dialog, FarEnd, Peer, Ue
from harness.network import ACCESS, CORE
from harness.sip import Message

CHARGING = {"P-Charging-Vector": "icid-value=theirs;orig-ioi=theirs.example.org",
            "P-Charging-Function-Addresses": "ccf=theirs.example.org"}
FORGED = {**CHARGING, "P-Asserted-Identity": "<sip:theirs@example.org>",
          "Resource-Priority": "esnet.4",
          "P-Access-Network-Info": "3GPP-E-UTRAN;utran-cell-id-3gpp=theirs;network-provided"}


@pytest.fixture
def bystander(peer):
    """A host on the core side that nothing must reach."""
    return peer(FarEnd, "127.0.0.66", 5060)


@pytest.fixture
def other_ue(peer):
    return peer(Ue, "192.0.2.11")


def assert_refused(sender, request):
    """Silence is as good as a refusal: what counts is that nothing is relayed."""
    sender.endpoint.drain()
    assert all(m.status == 100 or m.status >= 400 for m in sender.inbox if m.answers(request))


def test_other_requests_of_an_unregistered_user_get_403(pcscf, ue, far, bystander):
    pcscf.start()
    for method in ("INVITE", "MESSAGE", "SUBSCRIBE", "PUBLISH", "REFER", "OPTIONS", "NOVEL"):
        for uri in ("tel:+12025550123", bystander.uri, far.uri):
            headers = {"To": f"<{SOS}>", "Priority": "emergency", "Route": f"<{far.uri};lr>"}
            ue.expect(403, to=ue.request(method, uri, headers))
    far.assert_silent(after=ue)
    bystander.assert_silent(after=ue)


def test_an_emergency_request_goes_to_the_ecscf_wherever_it_points(pcscf, ue, far, bystander):
    pcscf.start()
    routes = ["<sip:127.0.0.1:5060;lr>, <sip:127.0.0.1:5070;lr>", f"<{bystander.uri};lr>"]
    for uri, route in ((SOS, routes), (SOS, f"<{bystander.uri}>"), ("sip:112@127.0.0.66", None),
                       ("sip:112@example.org;maddr=127.0.0.66", "not a URI")):
        invite = relayed(ue, far, uri, {"Route": route})
        assert (invite.uri, invite.all("Route")) == (SOS, [f"<{far.uri};lr>"])
    bystander.assert_silent(after=ue)


@pytest.mark.parametrize("method", ["INVITE", "BYE", "MESSAGE", "NOTIFY", "ACK"])
def test_a_to_tag_does_not_make_a_dialog(pcscf, ue, far, bystander, method):
    pcscf.start()
    for target in (bystander, far):
        sent = ue.request(method, target.uri, {
            "To": f"<{SOS}>;tag=invented",
            "Route": f"<sip:127.0.0.1:5060;lr>, <sip:127.0.0.1:5070;lr>, <{target.uri};lr>"})
        if method != "ACK":
            assert ue.final(sent).status in (403, 481)
        target.assert_silent(after=ue)


def test_requests_in_a_dialog_go_to_its_stored_target(pcscf, ue, far, bystander):
    pcscf.start()
    call = ue.call(far)
    for near, other in ((call.caller, far), (call.callee, ue)):
        for method in ("INFO", "INVITE", "ACK"):
            for route in (None, f"<{bystander.uri};lr>", [*near.routes, f"<{bystander.uri};lr>"]):
                sent = near.request(method, {"Route": route}, uri=bystander.uri)
                arrived = other.expect(method)
                assert (arrived.uri, arrived.all("Route")) == (other.uri, [])
                if method != "ACK":
                    other.respond(arrived, 200)
                    near.peer.expect(200, to=sent)
    bystander.assert_silent(after=ue)


def test_a_ue_cannot_turn_the_far_ends_requests_on_another_host(pcscf, ue, far, bystander):
    pcscf.start()
    lies = {"Contact": bystander.contact, "Record-Route": f"<{bystander.uri};lr>"}
    call = ue.call(far, headers=lies)
    call.callee.exchange(call.caller, "INFO")
    call.caller.exchange(call.callee, "UPDATE", lies)
    sent = call.callee.request("UPDATE")
    ue.respond(ue.expect("UPDATE"), 200, lies)
    far.expect(200, to=sent)
    assert call.caller.exchange(call.callee, "INFO").uri == far.uri
    call.hang_up(by="callee")
    bystander.assert_silent(after=ue)


def test_responses_go_to_the_packets_source(pcscf, ue, far, bystander):
    pcscf.start()
    for via in ("127.0.0.66:5060;rport", "192.0.2.10:5062;received=127.0.0.66;rport=5060",
                "192.0.2.10:5062;maddr=127.0.0.66", "name.invalid:5062", "127.0.0.66:5062"):
        branch = ue.via().split(";")[1]
        invite = relayed(ue, far, headers={"Via": f"SIP/2.0/UDP {via};{branch}"})
        assert "received=127.0.0.66" not in invite.items("Via")[1]
    bystander.assert_silent(after=ue)


def test_only_its_ends_may_use_a_dialog(pcscf, ue, far, other_ue, peer):
    pcscf.start(core={"trusted": "127.0.0.5"})
    call = ue.call(far)
    outsider = peer(Peer, "127.0.0.66", 5060, CORE)
    impostors = [(other_ue, call.caller, ACCESS), (other_ue, call.callee, ACCESS),
                 (ue, call.callee, ACCESS), (ue, call.callee, CORE), (ue, call.caller, CORE),
                 (outsider, call.callee, CORE), (far, call.caller, CORE),
                 (far, call.callee, ACCESS)]
    for sender, end, listener in impostors:
        for method in ("ACK", "BYE"):
            request = end.build(method, {"Via": sender.via()})
            sender.send(request, sender.open(remote=listener))
            (ue if listener == ACCESS else far).sync()
            assert_refused(sender, request)
    for end in (ue, far):
        end.endpoint.drain()
        assert [m for m in end.inbox if not m.status] == []
    call.hang_up()


def test_an_impostors_cseq_does_not_lock_the_caller_out(pcscf, ue, far, other_ue):
    pcscf.start()
    call = ue.call(far)
    other_ue.send(call.caller.build("INFO", {"Via": other_ue.via(), "CSeq": "2000000000 INFO"}))
    other_ue.sync()
    call.hang_up()


def test_another_ue_cannot_cancel_a_call(pcscf, ue, far, other_ue):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    ue.expect(180)
    other_ue.cancel(Message.parse(bytes(sent)))
    far.assert_silent(after=other_ue)
    Call(ue, sent, far, invite=invite)


def test_two_phones_that_choose_the_same_identifiers_are_two_calls(pcscf, ue, far, other_ue):
    pcscf.start()
    first = ue.call(far)
    same = {name: first.sent[name] for name in ("Via", "From", "Call-ID")}
    second = other_ue.call(far, headers=same)
    second.hang_up(by="callee")
    first.hang_up(by="callee")


def test_stray_responses_are_dropped(pcscf, ue, far, bystander):
    pcscf.start()
    for sender, listener in ((ue, "127.0.0.1:5060"), (far, "127.0.0.1:5070")):
        for method in ("INVITE", "MESSAGE"):
            vias = [f"SIP/2.0/UDP {listener};branch=z9hG4bKinvented", bystander.via()]
            request = sender.build(method, SOS, {"Via": vias})
            sender.send(sender.build_response(request, 200))
        bystander.assert_silent(after=sender)


def test_nobody_else_can_answer_for_the_ecscf(pcscf, ue, far, bystander):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    for impostor in (ue, bystander):
        impostor.send(impostor.build_response(invite, 603), impostor.flow)
        ue.assert_silent(after=impostor)
    Call(ue, sent, far, invite=invite)


def test_a_response_goes_back_the_way_its_request_came(pcscf, ue, far, bystander):
    """The UE has changed the Via below ours."""
    pcscf.start()
    call = ue.call(far)
    call.callee.request("INFO")
    info = ue.expect("INFO")
    ue.respond(info, 200, {"Via": [info.items("Via")[0], bystander.via()]})
    bystander.assert_silent(after=ue)
    far.endpoint.drain()
    assert all("127.0.0.66" not in m["Via"] for m in far.inbox)


def test_core_requests_count_only_from_configured_hosts(pcscf, ue, far, peer):
    pcscf.start()
    outsider = peer(Peer, "127.0.0.66", 5060, CORE)
    for sender in (outsider, ue, far):
        for uri in (ue.uri, SOS, far.uri):
            request = sender.request("MESSAGE", uri, flow=sender.open(remote=CORE))
            far.sync()
            assert_refused(sender, request)
    for end in (ue, far):
        end.endpoint.drain()
        assert [m for m in end.inbox if not m.status] == []


def assert_clean(message):
    assert b"theirs" not in message.raw and b"esnet.4" not in message.raw.lower(), message.raw


def test_a_ues_claims_do_not_enter_the_core(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite(headers=FORGED)
    invite = far.expect("INVITE")
    assert_clean(invite)
    ok = far.respond(invite, 200)
    near = Dialog(ue, sent, ue.expect(200), caller=True)
    other = Dialog(far, invite, ok, caller=False)
    near.request("ACK", FORGED)
    assert_clean(far.expect("ACK"))
    assert_clean(near.exchange(other, "UPDATE", FORGED))
    for status in (200, 488):
        sent = other.request("UPDATE")
        ue.respond(ue.expect("UPDATE"), status, FORGED)
        assert_clean(far.expect(status, to=sent))
    assert_clean(near.exchange(other, "BYE", FORGED))


def test_claims_are_removed_however_they_are_written(pcscf, ue, far):
    pcscf.start()
    request = ue.build("INVITE", SOS)
    for name, value in [
            ("P-Asserted-Identity", "<tel:+1theirs"), ("p-asserted-identity", "theirs"),
            ("P-ASSERTED-IDENTITY \t", "\r\n <sip:a@theirs>,\r\n\t<sip:b@theirs>"),
            ("p-charging-vector", ";;theirs"), ("P-Charging-Vector", "icid-value=theirs"),
            ("P-CHARGING-FUNCTION-ADDRESSES", "theirs"),
            ("Resource-Priority", "wps.3 , ESNET.4,ets.0"), ("resource-priority", "esnet.4")]:
        request.add(name, value)
    ue.send(request)
    invite = far.expect("INVITE")
    assert_clean(invite)
    assert [p for p in invite.items("Resource-Priority") if "esnet" in p] == ["esnet.1"]


@pytest.mark.parametrize("separator", ["\n", "\r"])
def test_a_bare_line_end_does_not_smuggle_a_header(pcscf, ue, far, separator):
    """The next hop may take either for the end of a line."""
    pcscf.start()
    ue.invite(headers={"Subject": f"help{separator}P-Asserted-Identity: <sip:theirs@example.org>"})
    invite = far.expect("INVITE")
    assert f"{separator}P-Asserted-Identity".encode() not in invite.raw


def test_charging_headers_do_not_reach_the_ue(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180, CHARGING)
    arrivals = [ue.expect(180)]
    call = Call(ue, sent, far, CHARGING, invite=invite)
    far.respond(invite, 200, CHARGING)
    arrivals += [call.answer, call.callee.exchange(call.caller, "UPDATE", CHARGING)]
    sent = call.caller.request("INFO")
    far.respond(far.expect("INFO"), 415, CHARGING)
    arrivals += [ue.expect(415, to=sent), call.callee.exchange(call.caller, "BYE", CHARGING)]
    sent = ue.invite()
    far.respond(far.expect("INVITE"), 486, CHARGING)
    for message in (*arrivals, ue.expect(486, to=sent), *ue.repeats):
        assert b"p-charging" not in message.raw.lower()


def test_a_disguised_header_name_does_not_smuggle_a_claim(pcscf, ue, far):
    """Each of these is P-Asserted-Identity to some lenient parser."""
    pcscf.start()
    for name in (b" P-Asserted-Identity", b"P-Asserted-Identity\r\n ", b"P-Asserted-Identity\0",
                 b"P-Asserted-Identity\x0b", b"P-Asserted-Identity x", b"\x0cP-Asserted-Identity"):
        line = b"\r\n" + name + b": <sip:theirs@example.org>\r\n"
        ue.send(bytes(ue.build("MESSAGE", SOS)).replace(b"\r\n", line, 1))
    ue.sync()
    far.endpoint.drain()
    assert len(far.inbox) >= 5
    for message in far.inbox:
        assert_clean(message)


def test_a_datagram_cannot_become_two_messages_on_a_stream(pcscf, ue, far):
    pcscf.start(emergency={"ecscf": f"{far.uri};transport=tcp"})
    inner = bytes(ue.build("INVITE", "tel:+12025550199", FORGED))
    size = len(inner)
    for lengths in ([("Content-Length", 0), ("l", size)], [("l", size), ("Content-Length", 0)],
                    [("Content-Length", f"0, {size}")], [("Content-Length", f"+{size}")],
                    [("Content-Length", 2**32 + size)], [("Content-Length", size), ("L ", 0)]):
        request = ue.build("MESSAGE", SOS, body=inner)
        request.fields += lengths
        ue.send(request)
    last = ue.request("INFO", SOS)
    assert far.expect("INFO").call_id == last.call_id
    for message in far.inbox:
        assert message.method == "MESSAGE"
        assert message.all("Content-Length") == [str(len(message.body))]


def test_a_cancel_carries_no_claims(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    far.respond(far.expect("INVITE"), 180)
    ue.expect(180)
    ue.cancel(sent, FORGED)
    assert_clean(far.expect("CANCEL"))


def test_a_second_identifier_does_not_aim_at_another_call(pcscf, ue, far, other_ue):
    """We would go by the first Call-ID, From and To, and the far end perhaps by the last."""
    pcscf.start()
    victim, own = ue.call(far), other_ue.call(far)
    info = own.caller.build("INFO")
    info.fields += [("i", victim.caller.call_id), ("f", victim.caller.local),
                    ("t", victim.caller.remote)]
    other_ue.send(info)
    other_ue.sync()
    far.endpoint.drain()
    assert not any(victim.caller.call_id.encode() in message.raw for message in far.inbox)
