"""A PSAP hands an emergency call on, through the E-CSCF. The phone gains no other way out."""

import pytest

from harness.network import ECSCF
from harness.peers import Call, Peer, Ue
from harness.wait import wait_for

SIPFRAG = {"Event": "refer", "Content-Type": "message/sipfrag"}


@pytest.fixture
def psap(peer):
    return peer(Peer, "127.0.0.30", 5060, ECSCF)


@pytest.fixture
def bridge(peer):
    return peer(Peer, "127.0.0.31", 5060, ECSCF)


@pytest.fixture
def call(pcscf, ecscf, ue, psap):
    ecscf.start({"psap national": {"uri": psap.uri}})
    pcscf.start()
    return ue.call(psap)


def refer(call, target, status=202):
    call.callee.exchange(call.caller, "REFER", {"Refer-To": f"<{target}>"}, status=status)


def notify(call, state, line="SIP/2.0 200 OK\r\n"):
    call.caller.exchange(call.callee, "NOTIFY", {**SIPFRAG, "Subscription-State": state}, line)


def replaces(call, header="Replaces"):
    return {header: f"{call.sent.call_id};to-tag={call.sent.tag('From')};"
                    f"from-tag={call.answer.tag('To')}"}


@pytest.mark.parametrize("hangs_up_first", [False, True])
def test_the_psap_refers_the_caller_to_a_bridge(pcscf, ecscf, call, ue, bridge, hangs_up_first):
    room = f"sip:room7@{bridge.host}"
    refer(call, room + "?Subject=transfer")
    notify(call, "active;expires=60", "SIP/2.0 100 Trying\r\n")
    if hangs_up_first:
        call.hang_up(by="callee")
        assert pcscf.ctl("calls") == ecscf.ctl("calls") == []
    joined = ue.call(bridge, room)
    assert (joined.invite.uri, joined.invite["Resource-Priority"]) == (room, "esnet.1")
    assert joined.invite.flow.remote == ECSCF
    assert [each["emergency"] for each in pcscf.ctl("calls")] == [True] * (2 - hangs_up_first)
    notify(call, "terminated;reason=noresource")
    if not hangs_up_first:
        call.hang_up(by="callee")
    pcscf.wait_event("call_ended", call_id=call.sent.call_id, reason="callee-bye")
    joined.hang_up(by="callee")


def test_after_the_bye_only_the_subscription_goes_on(pcscf, call, ue, bridge):
    refer(call, bridge.uri)
    call.hang_up(by="callee")
    for method in ("INVITE", "INFO", "REFER", "BYE"):
        ue.expect(481, to=call.caller.request(method))
    notify(call, "terminated")
    ue.expect(481, to=call.caller.request("NOTIFY", {**SIPFRAG, "Subscription-State": "active"}))


def test_a_refused_refer_keeps_nothing_alive(pcscf, call, bridge):
    refer(call, bridge.uri, status=603)
    call.hang_up(by="callee")
    pcscf.wait_event("call_ended", reason="callee-bye")


def test_a_call_that_waits_for_its_last_notify_is_not_restored(pcscf, call, bridge):
    refer(call, bridge.uri)
    call.hang_up(by="callee")
    pcscf.restart()
    assert pcscf.ctl("calls") == []


def test_a_referral_opens_no_other_way_out(pcscf, call, ue, bridge, peer):
    room = f"sip:room7@{bridge.host}"
    ue.expect(403, to=ue.invite(room))
    call.caller.exchange(call.callee, "REFER", {"Refer-To": f"<{room}>"}, status=202)
    ue.expect(403, to=ue.invite(room))
    refer(call, room + ";method=BYE")
    ue.expect(403, to=ue.invite(room))
    refer(call, room)
    other = peer(Ue, "192.0.2.11")
    other.expect(403, to=other.invite(room))
    for uri in (f"sip:room8@{bridge.host}", room + ":5070", room + ";maddr=127.0.0.66"):
        ue.expect(403, to=ue.invite(uri))
    ue.expect(403, to=ue.request("MESSAGE", room))
    bridge.assert_silent(after=ue)


def test_the_phone_cannot_steer_a_referred_call(call, ue, bridge, psap):
    refer(call, bridge.uri)
    joined = ue.call(bridge, bridge.uri + ";x=y", {"Route": f"<{psap.uri};lr>"})
    assert joined.invite.uri == bridge.uri


def test_a_referral_runs_out(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    refer(call, "sip:room6@example.org")
    pcscf.reload(timers={"t1_ms": 10})
    call.callee.request("REFER", {"Refer-To": "<sip:room7@example.org>"})
    ue.expect("REFER")

    def is_refused():
        sent = ue.invite("sip:room7@example.org")
        return ue.final(sent).status == 403

    wait_for(is_refused, "the referral to run out")
    ue.invite("sip:room6@example.org")
    far.take(lambda m: m.uri == "sip:room6@example.org", "the call that had a longer leave")


def test_a_referral_to_a_number_goes_to_the_bgcf(pcscf, ecscf, ue, psap, bridge):
    ecscf.start({"psap national": {"uri": psap.uri}}, bgcf={"uri": bridge.uri})
    pcscf.start()
    refer(ue.call(psap), "tel:+12025550111")
    assert ue.call(bridge, "tel:+12025550111").invite.uri == "tel:+12025550111"


@pytest.mark.parametrize("header", ["Replaces", "Join"])
def test_the_psap_replaces_the_call(pcscf, call, ue, psap, bridge, header):
    sent = psap.request("INVITE", call.callee.target, replaces(call, header))
    new = Call(psap, sent, ue)
    assert (new.invite.uri, new.invite[header]) == (ue.uri, sent[header])
    assert "tel:112" not in new.answer.raw.decode(), "the phone is not the emergency service"
    assert [each["emergency"] for each in pcscf.ctl("calls")] == [True, True]
    call.hang_up()
    new.caller.exchange(new.callee, "REFER", {"Refer-To": f"<{bridge.uri}>"}, status=202)
    ue.call(bridge, bridge.uri).hang_up()
    new.hang_up()


def test_replaces_reaches_only_the_caller_of_a_live_call(pcscf, call, ue, psap, bridge, peer):
    other = peer(Ue, "192.0.2.11")
    sent = psap.request("INVITE", other.uri, {**replaces(call), "Route": f"<{other.uri};lr>"})
    ue.respond(ue.expect("INVITE"), 486)
    psap.expect(486, to=sent)
    ue.expect("ACK")

    bridge.expect(403, to=bridge.request("INVITE", ue.uri, replaces(call)))
    other.expect(403, to=other.invite(ue.uri, replaces(call)))
    wrong = {"Replaces": replaces(call)["Replaces"] + "x"}
    assert psap.final(psap.request("INVITE", ue.uri, wrong)).status in (403, 481)
    call.hang_up()
    assert psap.final(psap.request("INVITE", ue.uri, replaces(call))).status in (403, 481)
    for phone in (ue, other):
        phone.assert_silent()
