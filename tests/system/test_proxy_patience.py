"""What is not given up: slow servers, servers that are back in a moment, and those that ring."""

import pytest

from harness.checks import alternative_service, logged, relayed
from harness.dns import NameServer, Srv
from harness.emergency_network import Network
from harness.peers import SOS, Call, FarEnd
from harness.wait import wait_for

NO_PROBES = {"probe_interval_ms": "off"}
CALLEE = "tel:+12025550123"


def outwait(server, request, repeats):
    """Retransmissions are the proxy's own clock: with T1 at 500 ms they come at 0.5, 1.5, 3.5 s."""
    wait_for(lambda: sum(each.raw == request.raw for each in server.repeats) >= repeats,
             "retransmissions")


def test_the_only_ecscf_may_be_slow(pcscf, ue, far):
    pcscf.start(emergency={"ecscf_timeout_ms": None}, timers=NO_PROBES, limits={"tcp_above": "off"})
    sent = ue.invite()
    invite = far.expect("INVITE")
    outwait(far, invite, 3)
    Call(ue, sent, far, invite=invite)
    assert logged(pcscf, "hop_failed") == []


def test_a_slow_ecscf_is_tried_again_if_the_other_is_gone(pcscf, ue, far):
    pcscf.start(emergency={"ecscf": [far.uri, "sip:127.0.0.1:5081"], "ecscf_timeout_ms": 1000},
                timers=NO_PROBES)
    sent = ue.invite()
    far.expect("INVITE")
    Call(ue, sent, far)


def test_an_ecscf_that_says_trying_is_not_left_for_one_that_is_down(pcscf, ue, far):
    pcscf.start(emergency={"ecscf": [far.uri, "sip:127.0.0.1:5081"], "ecscf_timeout_ms": 1500,
                           "ecscf_progress_ms": 100}, timers={"probe_interval_ms": 100})
    pcscf.wait_event("hop_down", uri="sip:127.0.0.1:5081")
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 100)
    so_far = len(far.probes)
    wait_for(lambda: len(far.probes) > so_far + 20, "the limit of 1.6 s to pass")
    Call(ue, sent, far, invite=invite)


def test_a_message_that_is_answered_late_is_sent_once(pcscf, ue, far, peer):
    spare = peer(FarEnd, port=5081)
    pcscf.start(emergency={"ecscf": [far.uri, spare.uri], "ecscf_timeout_ms": None},
                timers=NO_PROBES)
    sent = ue.request("MESSAGE", SOS)
    message = far.expect("MESSAGE")
    outwait(far, message, 3)
    ue.expect(100, to=sent)  # RFC 4320 4.1
    far.respond(message, 200)
    ue.expect(200, to=sent)
    spare.assert_silent(after=ue)
    assert logged(pcscf, "hop_down") == []


def test_the_ecscf_sends_a_message_that_is_answered_late_once(ecscf, peer):
    net = Network(ecscf, peer)
    ecscf.start(routing={"timeout_ms": None})
    sent = net.caller.request("MESSAGE", SOS)
    message = net.city.expect("MESSAGE")
    outwait(net.city, message, 3)
    net.city.respond(message, 200)
    net.caller.expect(200, to=sent)
    net.national.assert_silent(after=net.caller)
    assert logged(ecscf, "hop_down") == []


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_the_only_ecscf_may_be_out_of_reach_at_first(pcscf, ue, peer, transport):
    pcscf.start(emergency={"ecscf": f"sip:127.0.0.1:5080;transport={transport}"}, timers=NO_PROBES)
    sent = ue.invite()
    pcscf.wait_event("hop_failed", count=2)
    Call(ue, sent, peer(FarEnd)).hang_up()


@pytest.mark.parametrize("status", [480, 503])
def test_an_ecscf_that_was_out_of_reach_is_tried_again_after_the_other_refuses(pcscf, ue, peer,
                                                                               status):
    spare = peer(FarEnd, port=5081)
    pcscf.start(emergency={"ecscf": ["sip:127.0.0.1:5080", spare.uri]}, timers=NO_PROBES)
    sent = ue.invite()
    spare.respond(spare.expect("INVITE"), status)
    spare.expect("ACK")
    pcscf.wait_event("hop_failed", count=2, hop="sip:127.0.0.1:5080")
    Call(ue, sent, peer(FarEnd))
    spare.assert_silent(after=ue)


def test_an_ecscf_that_stays_out_of_reach_ends_in_380_unless_the_caller_cancels(pcscf, ue):
    pcscf.start(emergency={"ecscf_timeout_ms": 600}, timers=NO_PROBES)
    cancelled = ue.invite()
    pcscf.wait_event("hop_failed")
    ue.cancel(cancelled)
    ue.expect(487, to=cancelled)
    ue.expect(380, to=ue.invite())
    assert pcscf.ctl("calls") == []


def test_the_psaps_may_be_out_of_reach_at_first(ecscf, peer):
    net = Network(ecscf, peer)
    net.city.close()
    net.national.close()
    ecscf.start()
    sent = net.caller.invite()
    ecscf.wait_event("hop_failed", psap="national")
    net.arrives(sent, net.node(net.city.port))


def test_a_psap_that_was_out_of_reach_is_tried_again_after_the_other_fails(ecscf, peer):
    net = Network(ecscf, peer)
    net.city.close()
    ecscf.start()
    refused = net.caller.invite()
    net.national.respond(net.national.expect("INVITE"), 488)
    net.national.expect("ACK")
    net.caller.expect(488, to=refused)  # which the caller may be able to mend
    sent = net.caller.invite()
    net.national.respond(net.national.expect("INVITE"), 503)
    net.national.expect("ACK")
    ecscf.wait_event("hop_failed", count=2, call_id=sent.call_id, psap="city")
    net.arrives(sent, net.node(net.city.port))
    net.national.assert_silent(after=net.caller)


def test_psaps_that_stay_out_of_reach_end_in_480(ecscf, peer):
    net = Network(ecscf, peer)
    net.city.close()
    net.national.close()
    ecscf.start(routing={"last_timeout_ms": 1000})
    net.caller.expect(480, to=net.caller.invite())


@pytest.mark.parametrize("status", [100, 182])
def test_an_ecscf_whose_psap_does_not_answer_is_up(pcscf, ue, far, status):
    pcscf.start(timers={**NO_PROBES, "timer_c_s": 1})
    sent = ue.invite()
    far.respond(far.expect("INVITE"), status)
    far.expect("CANCEL")
    ue.expect(380, to=sent)
    assert logged(pcscf, "hop_down") == []


@pytest.mark.parametrize("status", [100, 182, 408])
def test_a_psap_that_does_not_answer_is_up(ecscf, peer, status):
    net = Network(ecscf, peer)
    ecscf.start(routing={"ringing_timeout_ms": 2000}, timers={"timer_c_s": 1})
    sent = net.caller.invite()
    net.city.respond(net.city.expect("INVITE"), status)
    net.arrives(sent, net.national)
    assert logged(ecscf, "hop_down") == []


@pytest.fixture
def scscf(peer, registrar):
    server = peer(FarEnd, "127.0.0.8", 6060)
    registrar.service_route = "<sip:orig@127.0.0.8:6060;lr>"
    return server


def register(pcscf, registrar, ue, timeout_ms=8000, **timers):
    """Returns the Path. A short timeout applies only afterwards, so that it cannot fail this."""
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False}, timers={**NO_PROBES, **timers})
    path = registrar.enrol(ue).uris("Path")
    pcscf.reload(core={"icscf_timeout_ms": timeout_ms})
    return path


@pytest.mark.parametrize("method", ["INVITE", "MESSAGE"])
@pytest.mark.parametrize("state", ["mute", "gone"])
def test_a_dead_scscf_makes_the_phone_register_anew(pcscf, ue, registrar, scscf, method, state):
    """With this T1, timers B and F are beyond the test's patience."""
    path = register(pcscf, registrar, ue, timeout_ms=100, t1_ms=4000)
    scscf.answers_probes = False
    if state == "gone":
        scscf.close()
    refusal = ue.expect(504, to=ue.request(method, CALLEE))
    body = alternative_service(refusal)
    assert (body["type"], body["action"]) == ("restoration", "initial-registration")
    assert refusal.uris("P-Asserted-Identity") == path
    registrar.assert_silent(after=ue)


def test_an_scscf_that_answers_a_probe_may_take_its_time(pcscf, ue, registrar, scscf):
    register(pcscf, registrar, ue, timeout_ms=800)
    sent = ue.request("MESSAGE", CALLEE)
    message = scscf.expect("MESSAGE")
    outwait(scscf, message, 3)
    scscf.respond(message, 200)
    ue.expect(200, to=sent)
    assert len(scscf.probes) == 1


def test_an_scscf_that_has_said_trying_need_not_answer_the_probe(pcscf, ue, registrar, scscf):
    register(pcscf, registrar, ue, timeout_ms=800)
    scscf.answers_probes = False
    sent = ue.request("MESSAGE", CALLEE)
    message = scscf.expect("MESSAGE")
    scscf.respond(message, 100)
    ue.expect(100, to=sent)  # after 7 T1, when the probe has run out
    scscf.respond(message, 200)
    ue.expect(200, to=sent)


def test_an_scscf_that_is_there_causes_no_restoration(pcscf, ue, registrar, scscf):
    register(pcscf, registrar, ue, timer_c_s=1)
    sent = ue.invite(CALLEE)
    scscf.respond(scscf.expect("INVITE"), 180)
    assert not ue.expect(408, to=sent).body
    sent = ue.invite(CALLEE)
    scscf.respond(scscf.expect("INVITE"), 503)
    assert not ue.expect(504, to=sent).body


def test_a_message_that_the_core_sits_on_gets_no_408(pcscf, ue, registrar, scscf):
    register(pcscf, registrar, ue)
    pcscf.reload(timers={"t1_ms": 40})
    sent = ue.request("MESSAGE", CALLEE)
    scscf.respond(scscf.expect("MESSAGE"), 100)
    assert not ue.expect(504, to=sent).body


def test_each_server_of_a_service_route_is_tried(pcscf, ue, registrar, scscf, peer):
    peer(NameServer, pcscf, {"host.example.org": scscf.host, "_sip._udp.scscf.example.org": [
        Srv("host.example.org", 6061, priority=1), Srv("host.example.org", 6060, priority=2)]})
    registrar.service_route = "<sip:orig@scscf.example.org;lr>"
    register(pcscf, registrar, ue)
    for _ in range(2):
        relayed(ue, scscf, CALLEE)
    assert len(logged(pcscf, "hop_failed")) == 1, "the second call avoids the dead server"
