"""pcscf-lab psap, called directly by scripted peers and by baresip."""

import pytest

from harness import lab
from harness.baresip import Baresip
from harness.lab import reported
from harness.network import ACCESS, CORE, ECSCF
from harness.peers import SOS, Dialog, Peer, Ue
from harness.sip import multipart, sdp
from harness.wait import wait_for

PIDF = ("<presence><tuple><status><geopriv><location-info>"
        '<Point srsName="urn:ogc:def:crs:EPSG::4326"><pos>48.5 16.25</pos></Point>'
        "</location-info></geopriv></status></tuple></presence>")
ASSERTED = {"P-Asserted-Identity": "<sip:alice@example.org>, <tel:+12025550100;cpc=emergency>"}


@pytest.fixture
def caller(peer):
    return peer(Ue, proxy=ECSCF)


def establish(caller, headers=None, body=None):
    invite = caller.invite(headers=headers, body=body)
    answer = caller.expect(200, to=invite)
    dialog = Dialog(caller, invite, answer, caller=True)
    dialog.request("ACK")
    return dialog, answer


def located(document):
    return {"headers": {**ASSERTED, "Content-Type": "multipart/mixed;boundary=boundary1",
                        "Geolocation": "<cid:here@example.org>"},
            "body": multipart([("Content-Type: application/sdp", sdp("192.0.2.10")),
                               ("Content-Type: application/pidf+xml", document)])}


def test_shows_who_called_from_where(spawn, caller):
    psap = lab.start_psap(spawn, "--name", "city", "--count", 1)
    call = located(PIDF)
    call["headers"]["P-Access-Network-Info"] = [
        "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000001",
        "3GPP-E-UTRAN;utran-cell-id-3gpp=0010100020000002;network-provided"]
    dialog, _ = establish(caller, **call)
    assert reported(psap, "call") == {
        "event": "call", "psap": "city", "call_id": dialog.call_id, "service": SOS,
        "from": "sip:anonymous@anonymous.invalid", "imei": "001234567890120",
        "identities": ["sip:alice@example.org", "tel:+12025550100;cpc=emergency"],
        "access": "3GPP-E-UTRAN", "cell": "0010100020000002", "network_provided": True,
        "geolocation": ["cid:here@example.org"],
        "position": {"latitude": 48.5, "longitude": 16.25}}
    caller.expect(200, to=dialog.request("BYE"))
    assert reported(psap, "ended")["cause"] == "caller"
    psap.wait()


def test_broken_location_does_not_stop_the_call(spawn, caller):
    psap = lab.start_psap(spawn)
    establish(caller, **located(PIDF[:40]))
    assert reported(psap, "call")["location_problem"] == "malformed"


def test_message_is_shown_harmlessly(spawn, caller):
    psap = spawn("pcscf-lab", "psap", ready="event=ready")
    caller.expect(200, to=caller.request("MESSAGE", SOS, {"Content-Type": "text/plain"},
                                         "Hülfe\n\x1b[2J\0!"))
    assert psap.wait_log("  text ").endswith(r"Hülfe\x0a\x1b[2J\x00!")


def test_answer_mirrors_each_stream_and_is_repeated_until_its_ack(spawn, caller):
    lab.start_psap(spawn)
    extra = ("a=sendonly\r\nm=video 4000 RTP/AVP 99\r\na=rtpmap:99 H264/90000\r\n"
             "m=text 4002 RTP/AVP 100 98\r\na=rtpmap:100 red/1000\r\na=rtpmap:98 t140/1000\r\n")
    routes = ["<sip:192.0.2.1;lr>", "<sip:192.0.2.2;lr>"]
    answer = caller.expect(200, to=caller.invite(headers={"Record-Route": routes},
                                                 body=sdp(caller.host, extra=extra)))
    streams = [line.split() for line in answer.body.decode().splitlines() if line[0] == "m"]
    assert [(s[0], s[1] != "0", s[3:]) for s in streams] == [
        ("m=audio", True, ["96"]), ("m=video", False, ["99"]), ("m=text", True, ["98"])]
    assert b"a=recvonly" in answer.body
    assert answer.items("Record-Route") == routes
    wait_for(lambda: answer.raw in [m.raw for m in caller.repeats], "the 200 once more")


def test_odd_offers_are_answered(spawn, caller):
    """Sofia-SIP by itself refuses the first, and loops for ever on the second."""
    lab.start_psap(spawn)
    for offer in (sdp(caller.host).replace("o=- 1 1", "o=sip:a@example.org one"),
                  sdp(caller.host, extra="m=image 4000 udptl /t38\r\n")):
        assert b"a=rtpmap:96 AMR-WB/16000" in establish(caller, body=offer)[1].body


def test_requests_within_and_outside_a_call(spawn, caller):
    psap = lab.start_psap(spawn)
    dialog, offer = establish(caller, body="")
    assert b"m=audio" in offer.body
    moved = {"P-Access-Network-Info": "3GPP-NR-FDD;utran-cell-id-3gpp=0010100000100000a101"}
    assert caller.expect(200, to=dialog.request("UPDATE", moved, sdp(caller.host))).body
    assert reported(psap, "update")["cell"] == "0010100000100000a101"
    caller.expect(488, to=dialog.request("INVITE", body="v=0\r\nnonsense"))
    assert "BYE" in caller.expect(405, to=dialog.request("REFER"))["Allow"]
    caller.expect(500, to=dialog.request("INFO", {"CSeq": "1 INFO"}))
    caller.expect(200, to=dialog.request("BYE"))
    caller.expect(481, to=dialog.request("BYE"))

    caller.expect(200, to=caller.request("OPTIONS", SOS))
    caller.expect(488, to=caller.invite(body=sdp(caller.host, port=0)))
    refusal = caller.expect(420, to=caller.invite(headers={"Require": "timer, unheard-of"}))
    assert refusal.items("Unsupported") == ["unheard-of"]


HANDSET = {"Require": "precondition", "Supported": "100rel, timer", "Session-Expires": 1800}


def reserved(host, direction):
    """A handset's offer, with its bearer ready in that direction."""
    return sdp(host, extra=f"a=curr:qos local {direction}\r\na=curr:qos remote none\r\n"
                           "a=des:qos mandatory local sendrecv\r\n"
                           "a=des:qos optional remote send\r\n")


def qos(message):
    return [line for line in message.body.decode().splitlines() if ":qos " in line]


def prack(dialog, response, body=""):
    return dialog.request("PRACK", {"RAck": f"{response['RSeq']} {response.cseq} INVITE"}, body)


def progress_of(caller, invite):
    progress = caller.expect(183, to=invite)
    assert "100rel" in progress.items("Require")
    return Dialog(caller, invite, progress, caller=True), progress


@pytest.mark.parametrize("method", ["UPDATE", "PRACK", None])
def test_rings_when_the_preconditions_are_met_or_it_tires_of_waiting(spawn, caller, method):
    lab.start_psap(spawn)
    invite = caller.invite(headers=HANDSET, body=reserved(caller.host, "send"))
    dialog, progress = progress_of(caller, invite)
    assert "precondition" in progress.items("Require")
    assert qos(progress) == ["a=curr:qos remote recv", "a=curr:qos local sendrecv",
                             "a=des:qos mandatory remote sendrecv", "a=conf:qos remote sendrecv",
                             "a=des:qos optional local recv"]
    ready = reserved(caller.host, "sendrecv")
    reply = caller.expect(200, to=prack(dialog, progress, ready if method == "PRACK" else ""))
    if method == "UPDATE":
        reply = caller.expect(200, to=dialog.request("UPDATE", body=ready))
    if method:
        assert qos(reply)[0] == "a=curr:qos remote sendrecv" and b"a=conf" not in reply.body
        caller.sync()
        assert 180 in [message.status for message in caller.inbox]

    assert "RSeq" not in caller.expect(180, to=invite)
    answer = caller.expect(200, to=invite)
    assert not answer.body
    assert (answer["Session-Expires"], answer["Require"]) == ("1800;refresher=uac", "timer")
    dialog.request("ACK")
    caller.expect(200, to=dialog.request("BYE"))


@pytest.mark.parametrize("direction, supported", [("sendrecv", "100rel"), ("none", None)])
def test_answers_at_once_if_waiting_is_of_no_use(spawn, caller, direction, supported):
    lab.start_psap(spawn)
    headers = {**HANDSET, "Supported": supported}
    _, answer = establish(caller, headers, reserved(caller.host, direction))
    assert "a=curr:qos local sendrecv" in qos(answer) and "Session-Expires" not in answer


def test_required_reliability_holds_the_answer_until_the_right_prack(spawn, caller):
    lab.start_psap(spawn)
    invite = caller.invite(headers={"Require": "100rel"}, body="")
    dialog, progress = progress_of(caller, invite)
    assert b"m=audio" in progress.body
    wait_for(lambda: progress.raw in [m.raw for m in caller.repeats], "the 183 once more")
    caller.expect(481, to=dialog.request("PRACK", {"RAck": "77 1 INVITE"}))
    caller.assert_silent()

    assert not caller.expect(200, to=prack(dialog, progress, sdp(caller.host))).body
    ringing = caller.expect(180, to=invite)
    assert int(ringing["RSeq"]) == int(progress["RSeq"]) + 1
    caller.expect(200, to=invite)
    caller.expect(200, to=prack(dialog, ringing))


def test_call_can_be_cancelled_before_it_rings(spawn, caller):
    psap = lab.start_psap(spawn)
    invite = caller.invite(headers=HANDSET, body=reserved(caller.host, "none"))
    progress_of(caller, invite)
    caller.cancel(invite)
    caller.expect(487, to=invite)
    assert reported(psap, "ended")["cause"] == "cancelled"


def test_ringing_call_can_be_cancelled(spawn, caller):
    psap = lab.start_psap(spawn, "--ring", 600000)
    invite = caller.invite()
    caller.expect(180, to=invite)
    caller.cancel(invite)
    caller.expect(487, to=invite)
    assert reported(psap, "ended")["cause"] == "cancelled"


def test_reject(spawn, caller):
    psap = lab.start_psap(spawn, "--reject", 480)
    caller.expect(480, to=caller.invite())
    assert reported(psap, "ended")["cause"] == "rejected"


def test_silent(spawn, peer):
    lab.start_psap(spawn, "--silent")
    caller = peer(Ue, proxy=ECSCF, transport="tcp")
    caller.invite()
    caller.send(b"\r\n\r\n")
    wait_for(lambda: caller.other, "the keep-alive's answer, which comes after any other")
    assert not caller.inbox


@pytest.mark.parametrize("status, exit_status", [(200, 0), (480, 1)])
def test_hangs_up_and_calls_back(spawn, caller, peer, status, exit_status):
    core = peer(Peer, *CORE, ECSCF)
    psap = lab.start_psap(spawn, "--hang-up", 0, "--call-back", core.uri, "--count", 1)
    establish(caller, ASSERTED)
    caller.respond(caller.expect("BYE"), 200)
    assert reported(psap, "ended")["cause"] == "psap"

    callback = core.expect("INVITE")
    assert (callback.uri, callback["Priority"]) == ("tel:+12025550100", "psap-callback")
    core.respond(callback, status, body=sdp(core.host))
    if status == 200:
        core.respond(core.expect("BYE"), 200)
    assert reported(psap, "callback")["status"] == status
    psap.wait(exit_status)


def test_baresip_accepts_the_answer(spawn, tmp_path):
    psap = lab.start_psap(spawn, address=ACCESS)
    phone = Baresip(spawn, tmp_path, "alice", "192.0.2.10")
    phone.command("dial", "112")
    phone.expect("CALL_ESTABLISHED")
    phone.process.wait_log("Set audio encoder: PCM")
    phone.command("hangup")
    assert reported(psap, "ended")["cause"] == "caller"
