"""Bearers from the real Open5GS, as its S-GW sees them."""

import pytest

from harness.peers import SOS, Call, Ue
from harness.sip import sdp
from real.gtp import Filter
from real.open5gs import VIDEO, VOICE

FRIEND = "tel:+12025550123"
TEXT_LINE = "m=text 40004 RTP/AVP 98\r\n"
VIDEO_LINE = "m=video 40002 RTP/AVP 97\r\nb=AS:600\r\n"


def sends_to(port):
    return lambda bearer: Filter("up", 40000, port) in bearer.filters.values()


@pytest.fixture(params=["emergency", "ordinary"])
def dial(request, open5gs, sgw, pcscf, peer, far, registrar):
    """dial(streams) makes a call of either kind from dial.pdn, with no PCC rule for video."""
    open5gs.start(max_ue=8, rules=[VOICE])
    open5gs.link(pcscf).start(core={"icscf": registrar.uri, "reg_event": False})
    pdn = sgw.attach()
    ue, callee, uri = peer(Ue, pdn.address), far, SOS
    if request.param == "ordinary":
        registrar.enrol(ue, headers={"Authorization": ue.authorization("0" * 32)})
        callee, uri = registrar, FRIEND

    def call(streams=""):
        return Call(ue, ue.invite(uri, body=sdp(ue.host, extra=streams)), callee,
                    body=sdp(callee.host, 50000, streams))

    call.pdn, call.sessions_between_calls = pdn, int(request.param == "ordinary")
    return call


@pytest.mark.parametrize("kind", ["ipv4", "ipv6"])
def test_a_call_has_a_voice_bearer_while_it_lasts(open5gs, sgw, pcscf, peer, far, kind):
    open5gs.start().link(pcscf, authorise_offer=False).start()
    pdn = sgw.attach(apn="sos", kind=kind)
    ue = peer(Ue, pdn.address or pdn.address6)
    call = Call(ue, ue.invite(), far, body=sdp(far.host if pdn.address else "2001:db8::7", 50000))
    sgw.wait_bearer(pdn, VOICE, sends_to(50000))
    call.hang_up()
    sgw.wait_no_bearers(pdn)
    sgw.detach(pdn)


def test_video_has_its_bearer_beside_refused_text(open5gs, sgw, pcscf, peer, far):
    open5gs.start().link(pcscf, authorise_offer=False).start()
    pdn = sgw.attach()
    ue, streams = peer(Ue, pdn.address), VIDEO_LINE + TEXT_LINE
    call = Call(ue, ue.invite(body=sdp(ue.host, extra=streams)), far,
                body=sdp(far.host, 50000, streams))
    sgw.wait_bearer(pdn, VOICE, sends_to(50000))
    sgw.wait_bearer(pdn, VIDEO)
    call.hang_up()
    sgw.wait_no_bearers(pdn)


@pytest.mark.parametrize("added", [TEXT_LINE, VIDEO_LINE], ids=["text", "video"])
def test_a_refused_stream_that_is_added_leaves_the_voice_bearer_alone(dial, sgw, pcscf, added):
    pcscf.reload(rx={"authorise_offer": False})
    for _ in range(5):
        call = dial()
        bearer = sgw.wait_bearer(dial.pdn, VOICE, sends_to(50000))
        call.caller.exchange(call.callee, "INVITE", body=sdp(dial.pdn.address, extra=added),
                             answer=sdp("127.0.0.1", 50010, added))
        assert sgw.wait_bearer(dial.pdn, VOICE, sends_to(50010)) is bearer
        call.hang_up()
        sgw.wait_no_bearers(dial.pdn)


def test_each_of_many_calls_with_a_refused_stream_has_its_bearer(dial, open5gs, sgw, pcscf, peer):
    pcscf.reload(rx={"authorise_offer": False})
    for streams in [TEXT_LINE, VIDEO_LINE] * 20:
        call = dial(streams)
        sgw.wait_bearer(dial.pdn, VOICE, sends_to(50000))
        call.hang_up()
        sgw.wait_no_bearers(dial.pdn)
    open5gs.assert_slots_taken(dial.sessions_between_calls, pcscf, peer, dial.pdn)


def test_a_refused_offer_leaks_no_slot_either(dial, open5gs, sgw, pcscf, peer):
    """Without bearer_setup_ms, such quick calls can strand a bearer or abort the SMF."""
    pcscf.reload(rx={"bearer_setup_ms": 300})
    for streams in [TEXT_LINE, VIDEO_LINE] * 4:
        call = dial(streams)
        sgw.wait_bearer(dial.pdn, VOICE, sends_to(50000))
        call.hang_up()
        sgw.wait_no_bearers(dial.pdn)
    open5gs.assert_slots_taken(dial.sessions_between_calls, pcscf, peer, dial.pdn)
