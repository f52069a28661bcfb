"""Calls beside PCRFs that depart from the standard: each case of pcscf/pcrf/quirks.h."""

import pytest

from harness.checks import relayed
from harness.diameter import avp, experimental, identities
from harness.diameter_checks import probe, wait_settled
from harness.diameter_peers import SUBSCRIBER, Open5gs, PyHss
from harness.network import UE, UE6
from harness.peers import MSISDN, SOS, Call
from harness.sip import sdp

FAR = "198.51.100.7"
FRIEND = "tel:+12025550123"
TEXT = "m=text 40004 RTP/AVP 98\r\n"
VIDEO = "m=video 40002 RTP/AVP 97\r\n"
NO_VIDEO = "m=video 0 RTP/AVP 97\r\n"
VOICE_QCI, VIDEO_QCI = 1, 2


@pytest.fixture
def open5gs(pcscf, peer):
    """With eight slots, and no PCC rule for video."""
    pcscf.use_pcrf(name="pcrf.localdomain").awaits_pcrf = True
    return peer(Open5gs, max_ue=2, rules=(VOICE_QCI,), name="pcrf.localdomain", realm="localdomain")


@pytest.fixture
def pyhss(pcscf, peer):
    pcscf.use_pcrf().awaits_pcrf = True
    return peer(PyHss)


@pytest.fixture(params=["emergency", "ordinary"])
def dial(request, pcscf, open5gs, ue, far, registrar):
    """dial(offer, answer) makes a call of either kind, with these streams beside its audio."""
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False})
    callee, uri = far, SOS
    if request.param == "ordinary":
        registrar.enrol(ue, headers={"Authorization": ue.authorization("0" * 32)})
        callee, uri = registrar, FRIEND
    return lambda offer="", answer=None: Call(
        ue, ue.invite(uri, body=sdp(UE, extra=offer)), callee,
        body=sdp(FAR, 50000, offer if answer is None else answer))


def hang_up(call, open5gs):
    """The call must still be there, and must leave nothing but a registration's slot behind."""
    call.hang_up()
    open5gs.wait(lambda: open5gs.aborted or not open5gs.bearers and all(
        session in open5gs.sessions and not rules for session, rules in open5gs.slots.items()),
        "the call's slots and bearers to go")
    assert not open5gs.aborted


def test_open5gs_on_default_settings(pcscf, open5gs, ue, far):
    pcscf.start()
    assert [probe(pcscf, each)["result_code"] for each in (UE, UE6, "192.0.2.99")] == \
        [2001, 2001, 5065]
    ue.expect(403, to=ue.register())
    assert {aar["Destination-Realm"] for aar in open5gs.requests("AAR")} == {"localdomain"}

    assert "P-Asserted-Identity" not in ue.call(far).invite
    aar = open5gs.take(lambda m: m["Rx-Request-Type"] == 1, "the answer's AAR")
    assert open5gs.abort(aar).result == 2001
    far.respond(far.expect("BYE"), 200)
    open5gs.wait_no_sessions()


def test_refused_streams_cost_no_voice_bearer_and_no_slot(pcscf, open5gs, dial):
    """There are more calls than slots, so one leak in each would abort the PCRF."""
    for authorise_offer in (True, False):
        pcscf.reload(rx={"authorise_offer": authorise_offer})
        for streams in ([TEXT], [VIDEO], [VIDEO + TEXT], [VIDEO, NO_VIDEO], [NO_VIDEO]):
            call = dial(*streams)
            open5gs.wait_bearer(VOICE_QCI, having=f"{FAR} 50000")
            hang_up(call, open5gs)


def test_a_known_open5gs_records_no_rule_from_a_refused_offer(pcscf, open5gs, ue, far):
    open5gs.terminate = lambda request: None
    pcscf.start()
    probe(pcscf)
    relayed(ue, far, body=sdp(UE, extra=TEXT))
    refused = open5gs.take(lambda m: len(m.media) == 2, "the AAR with text")
    assert open5gs.slots[refused.session] == {}


def test_text_costs_no_video_bearer(open5gs, dial):
    open5gs.rules = (VOICE_QCI, VIDEO_QCI)
    call = dial()
    call.caller.exchange(call.callee, "INVITE", body=sdp(UE, extra=VIDEO + TEXT),
                         answer=sdp(FAR, 50000, VIDEO + TEXT))
    open5gs.wait_bearer(VIDEO_QCI)
    hang_up(call, open5gs)


def test_text_costs_an_emergency_call_no_identity(pcscf, open5gs, ue, far):
    plain = open5gs.reply
    open5gs.reply = lambda request, avps: plain(
        request, avps + identities(**SUBSCRIBER) if request.name == "AAR" else avps)
    pcscf.start()
    invite = relayed(ue, far, body=sdp(UE, extra=TEXT))
    assert f"tel:+{MSISDN}" in invite.uris("P-Asserted-Identity")
    open5gs.wait_nothing_left()


@pytest.mark.parametrize("added", [TEXT, VIDEO], ids=["text", "video"])
def test_a_stream_that_is_added_and_refused_leaves_the_voice_bearer_alone(open5gs, dial, added):
    call = dial()
    bearer = open5gs.wait_bearer(VOICE_QCI, having=f"{FAR} 50000")
    call.caller.exchange(call.callee, "INVITE", body=sdp(UE, extra=added),
                         answer=sdp(FAR, 50010, added))
    assert open5gs.wait_bearer(VOICE_QCI, having=f"{FAR} 50010") == bearer
    hang_up(call, open5gs)


def test_a_restored_call_still_knows_its_pcrf(pcscf, open5gs, ue, far):
    pcscf.start()
    call = ue.call(far)
    bearer = open5gs.wait_bearer(VOICE_QCI, having=" 50000")
    pcscf.restart()
    call.caller.exchange(call.callee, "INVITE", body=sdp(UE, extra=TEXT),
                         answer=sdp(FAR, 50010, TEXT))
    assert open5gs.wait_bearer(VOICE_QCI, having=f"{FAR} 50010") == bearer
    hang_up(call, open5gs)


def test_an_apn_without_any_rule_leaks_no_slot(pcscf, open5gs, ue, far, registrar):
    open5gs.rules = ()
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False})
    call = ue.call(far)
    open5gs.take(lambda m: m["Rx-Request-Type"] == 1 and m.media, "the answer's AAR")
    hang_up(call, open5gs)
    registrar.enrol(ue, headers={"Authorization": ue.authorization("0" * 32)})
    ue.expect(500, to=ue.invite(FRIEND))
    open5gs.wait(lambda: open5gs.slots.keys() == open5gs.sessions.keys()
                 and all(aar["Rx-Request-Type"] == 0 for aar in open5gs.sessions.values()),
                 "the refused call's slot to go")


@pytest.mark.parametrize("offered", [TEXT, ""], ids=["opening", "update"])
def test_a_refusal_that_comes_after_the_call_has_ended(pcscf, open5gs, ue, far, offered):
    open5gs.on_aar = lambda aar: len(aar.media) > 1 or open5gs.answer(aar)
    pcscf.start(rx={"timeout_ms": 1, "late_answer_ms": 60000})
    call = ue.call(far, body=sdp(UE, extra=offered))
    call.caller.exchange(call.callee, "UPDATE", body=sdp(UE, extra=TEXT),
                         answer=sdp(FAR, extra=TEXT))
    unanswered = open5gs.take(lambda m: len(m.media) > 1, "the AAR with text")
    call.hang_up()
    with open5gs.changed:
        open5gs.answer(unanswered)
    open5gs.wait_nothing_left()


def test_an_str_for_a_forgotten_session_is_sent_again_after_a_reminder(pcscf, open5gs, ue, far):
    pcscf.start()
    call = ue.call(far)
    open5gs.wait_bearer(VOICE_QCI, having=" 50000")
    open5gs.sessions.clear()
    hang_up(call, open5gs)


def test_a_session_that_is_gone_for_good_gets_one_reminder(pcscf, open5gs, ue, far):
    pcscf.start()
    call = ue.call(far)
    open5gs.wait_bearer(VOICE_QCI, having=" 50000")
    open5gs.sessions.clear(), open5gs.subscribers.clear()
    call.hang_up()
    wait_settled(pcscf)
    assert [each.name for each in open5gs.received[1:]] == ["AAR", "AAR", "STR", "AAR"]


def test_a_busy_pcrf_is_asked_again(pcscf, open5gs, dial):
    failed = []

    def first_of_its_kind(request):
        kind = request.name, request["Rx-Request-Type"]
        if kind in failed or (request.name == "AAR" and not request.media):
            return False
        failed.append(kind)
        return True

    open5gs.busy = first_of_its_kind
    call = dial()
    open5gs.wait_bearer(VOICE_QCI, having=f"{FAR} 50000")
    hang_up(call, open5gs)
    assert failed == [("AAR", 0), ("AAR", 1), ("STR", None)]


def test_a_pcrf_that_is_always_busy_is_not_asked_for_ever(pcscf, open5gs):
    pcscf.start()
    open5gs.busy = lambda request: request.name == "STR"
    assert probe(pcscf)["success"]
    wait_settled(pcscf)
    open5gs.busy = lambda request: True
    assert probe(pcscf)["result_code"] == 5002
    wait_settled(pcscf)
    assert len(open5gs.requests("STR")) == 9


def test_a_slow_gateway_is_given_its_time(pcscf, open5gs, ue, far):
    open5gs.setup_seconds = 0.15
    pcscf.start(rx={"bearer_setup_ms": 300})
    relayed(ue, far)
    open5gs.wait_nothing_left()
    call = ue.call(far)
    open5gs.wait_bearer(VOICE_QCI, having=" 50000")
    hang_up(call, open5gs)


def test_stopping_does_not_wait_for_the_gateway(pcscf, open5gs, ue, far):
    pcscf.start(rx={"bearer_setup_ms": 10000})
    relayed(ue, far)
    pcscf.stop()
    open5gs.wait_nothing_left()


def test_another_pcrf_is_spared_all_this(pcscf, pcrf, ue, registrar):
    """Its refusal of video is a verdict, and leaves nothing to clear up."""
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False})
    registrar.enrol(ue, headers={"Authorization": ue.authorization("0" * 32)})
    pcrf.on_aar = lambda aar: pcrf.reply(aar, [
        avp("Session-Id", aar.session), avp("Auth-Request-Type", 2), *pcrf.origin(),
        experimental(5063)])
    ue.expect(500, to=ue.invite(FRIEND, body=sdp(UE, extra=VIDEO)))
    refused = pcrf.take(lambda m: len(m.media) == 2, "the call's AAR")
    probe(pcscf), probe(pcscf)
    assert [each for each in pcrf.received if each.session == refused.session] == [refused]


def test_pyhss_needs_two_settings(pcscf, pyhss, ue, far):
    pcscf.start()
    assert probe(pcscf)["result_code"] == 5012

    pcscf.reload(rx={"service_urn": False, "subscription_id": "address"})
    assert [probe(pcscf, each)["result_code"] for each in (UE, "192.0.2.99")] == [2001, 4001]
    relayed(ue, far)
    assert len(pyhss.accepted) == 2

    pcscf.reload(rx={"subscription_id": "claimed"})
    ue.expect(403, to=ue.register())
    assert pyhss.requests("AAR")[-1]["Subscription-Id"]["Subscription-Id-Data"] == ue.identity
    assert len(pyhss.accepted) == 3
    pyhss.wait_no_sessions()


@pytest.mark.parametrize("ahead", ["", TEXT], ids=["audio", "text first"])
def test_pyhss_gives_the_gateway_both_directions(pcscf, pyhss, ue, far, ahead):
    pcscf.start(rx={"service_urn": False, "subscription_id": "address"})
    offer, answer = (each.replace("m=audio", ahead + "m=audio")
                     for each in (sdp(UE), sdp(FAR, 50000)))
    Call(ue, ue.invite(body=offer), far, body=answer)
    aar = pyhss.take(lambda m: m["Rx-Request-Type"] == 1, "the answer's AAR")
    assert pyhss.rules[aar.session][:4] == [
        ("down", f"permit out 17 from {FAR} to {UE} 40000"),
        ("up", f"permit out 17 from {FAR} 50000 to {UE} 40000"),
        ("down", f"permit out 17 from {FAR} to {UE} 40001"),
        ("up", f"permit out 17 from {FAR} 50001 to {UE} 40001")]
