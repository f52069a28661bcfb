"""From one E-CSCF to the next, and to 380 when none is left (TS 24.229 5.2.10.2, 5.2.10.5)."""

import pytest

from harness import network
from harness.checks import alternative_service
from harness.peers import SOS, Call, FarEnd
from harness.wait import wait_for

NO_PROBES = {"probe_interval_ms": "off"}
# Timer B, at 64 times T1, is then beyond a test's patience: only ecscf_timeout_ms can pass it.
SLOW = {**NO_PROBES, "t1_ms": 4000}


@pytest.fixture
def spare(peer):
    return peer(FarEnd, port=5081)


def start(pcscf, *ecscfs, timeout_ms=8000, timers=SLOW):
    uris = [getattr(each, "uri", each) for each in ecscfs]
    pcscf.start(emergency={"ecscf": uris, "ecscf_timeout_ms": timeout_ms}, timers=timers)


@pytest.mark.parametrize("method, status", [
    *(("INVITE", status) for status in (300, 302, 380, 480, 503)),
    ("MESSAGE", 302), ("MESSAGE", 480), ("NOVEL", 503)])
def test_the_next_ecscf_is_tried_after_a_refusal(pcscf, ue, far, spare, peer, method, status):
    elsewhere = peer(FarEnd, port=5099)
    start(pcscf, far, spare)
    sent = ue.request(method, "tel:112", {"Content-Type": "text/plain"}, "help")
    first = far.expect(method)
    far.respond(first, status, {"Contact": elsewhere.contact})
    second = spare.expect(method)
    assert second.uris("Route") == [f"{spare.uri};lr"] and second.branch != first.branch
    assert (second.uri, second.body) == (SOS, b"help")
    for name in ("Max-Forwards", "P-Charging-Vector", "Resource-Priority"):
        assert second.all(name) == first.all(name)
    assert [len(second.items(name)) for name in ("Via", "Record-Route")] == \
        [len(first.items(name)) for name in ("Via", "Record-Route")]
    spare.respond(second, 200)
    ue.expect(200, to=sent)
    elsewhere.assert_silent(after=ue)


@pytest.mark.parametrize("status", [404, 486, 488, 603])
def test_other_refusals_reach_the_caller(pcscf, ue, far, spare, status):
    start(pcscf, far, spare)
    sent = ue.invite()
    far.respond(far.expect("INVITE"), status)
    ue.expect(status, to=sent)
    spare.assert_silent(after=ue)


@pytest.mark.parametrize("method", ["INVITE", "MESSAGE"])
def test_the_next_ecscf_is_tried_after_silence(pcscf, ue, far, spare, method):
    start(pcscf, far, spare, timeout_ms=2000)
    sent = ue.request(method, SOS)
    spare.respond(spare.expect(method), 200)
    ue.expect(200, to=sent)
    far.expect(method)


def test_an_ecscf_that_says_trying_is_not_silent(pcscf, ue, far, spare):
    """The later call's failover shows that the earlier one's time has passed."""
    start(pcscf, far, spare, timeout_ms=2000)
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 100)
    later = ue.invite()
    assert spare.expect("INVITE").call_id == later.call_id
    Call(ue, sent, far, invite=invite)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_closed_port_is_not_waited_for(pcscf, ue, spare, transport):
    start(pcscf, f"sip:127.0.0.1:5080;transport={transport}", spare, timeout_ms=32000)
    sent = ue.invite()
    Call(ue, sent, spare, invite=spare.expect("INVITE", timeout=25)).hang_up()


def test_a_connection_that_breaks_is_a_failure(pcscf, ue, far, spare):
    start(pcscf, f"{far.uri};transport=tcp", spare, timeout_ms=32000)
    sent = ue.invite()
    far.expect("INVITE")
    far.close()
    Call(ue, sent, spare, invite=spare.expect("INVITE", timeout=25))


def test_an_ecscf_that_drops_syns_does_not_hold_up_the_call(pcscf, ue, spare):
    network.nft("table inet t { chain c { type filter hook input priority 0; "
                "tcp dport 5080 drop; }; }")
    start(pcscf, "sip:127.0.0.1:5080;transport=tcp", spare, timeout_ms=2000)
    ue.call(spare)


def test_failover_after_an_early_dialog(pcscf, ue, far, spare):
    start(pcscf, far, spare)
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 183)
    ue.expect(183)
    far.respond(invite, 480)
    far.expect("ACK")
    Call(ue, sent, spare).hang_up()
    far.assert_silent(after=ue)


def abandon(pcscf, ue, far, spare):
    """Returns the INVITE that far ignored, and the call that spare took."""
    start(pcscf, far, spare, timeout_ms=2000)
    call = ue.call(spare)
    return far.expect("INVITE"), call


def test_late_ringing_from_an_abandoned_ecscf_is_cancelled(pcscf, ue, far, spare):
    invite, call = abandon(pcscf, ue, far, spare)
    far.respond(invite, 180)
    far.respond(far.expect("CANCEL"), 200)
    far.respond(invite, 487)
    far.expect("ACK")
    ue.assert_silent(after=far)
    call.hang_up()


@pytest.mark.parametrize("call_is_over", [False, True])
def test_a_late_answer_from_an_abandoned_ecscf_is_hung_up(pcscf, ue, far, spare, call_is_over):
    invite, call = abandon(pcscf, ue, far, spare)
    if call_is_over:
        call.hang_up()
    route = "<sip:127.0.0.1:5080;lr>"
    ok = far.respond(invite, 200, {"Contact": "<sip:psap.example.org>",
                                   "Record-Route": [route, *invite.all("Record-Route")]})
    ack, bye = far.expect("ACK"), far.expect("BYE")
    for request in (ack, bye):
        assert (request.uri, request.items("Route")) == ("sip:psap.example.org", [route])
        assert (request["From"], request["To"]) == (ok["From"], ok["To"])
    assert ack.cseq == invite.cseq < bye.cseq
    far.respond(bye, 200)
    ue.assert_silent(after=far)
    if not call_is_over:
        call.hang_up()


def test_a_cancelled_call_does_not_fail_over(pcscf, ue, far, spare):
    start(pcscf, far, spare)
    sent = ue.invite()
    invite = far.expect("INVITE")
    ue.expect(200, to=ue.cancel(sent))
    far.respond(invite, 503)
    assert ue.final(sent).status != 380
    spare.assert_silent(after=ue)


def test_380_when_every_ecscf_has_failed(pcscf, ue, far, spare):
    start(pcscf, "sip:127.0.0.1:5082", far, spare, timeout_ms=1000)
    sent = ue.invite()
    far.respond(far.expect("INVITE"), 503)
    spare.expect("INVITE")
    refusal = ue.expect(380, to=sent)
    body = alternative_service(refusal)
    assert body["type"] == "emergency" and "action" not in body
    assert refusal.uris("P-Asserted-Identity") == ["sip:127.0.0.1:5070;lr"], "our Path URI"
    pcscf.wait_event(call_id=sent.call_id, reason="no-ecscf")
    assert pcscf.ctl("calls") == []


def first_tried(ue, *ecscfs):
    sent = ue.request("MESSAGE", SOS)
    [first] = wait_for(lambda: [each for each in ecscfs if each.inbox], "the request")
    first.respond(first.expect("MESSAGE"), 200)
    ue.expect(200, to=sent)
    return first


def test_probes_move_a_dead_ecscf_to_the_end_and_back(pcscf, ue, far, spare):
    start(pcscf, far, spare, timeout_ms=2000, timers={"probe_interval_ms": 100})
    assert first_tried(ue, far, spare) is far
    far.answers_probes = False
    pcscf.wait_log(f"event=hop_down .*{far.uri}")
    assert first_tried(ue, far, spare) is spare
    far.answers_probes = True
    wait_for(lambda: first_tried(ue, far, spare) is far, "the first E-CSCF to be used again")


def test_an_ecscf_that_ignores_probes_is_still_tried(pcscf, ue, far, spare):
    far.answers_probes = False
    start(pcscf, far, spare, timeout_ms=2000, timers={"probe_interval_ms": 100})
    pcscf.wait_log(f"event=hop_down .*{far.uri}")
    sent = ue.invite()
    spare.respond(spare.expect("INVITE"), 480)
    Call(ue, sent, far)
