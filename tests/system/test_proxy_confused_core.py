"""An emergency call outlives the mistakes of the far end."""

import pytest

from harness.peers import Call, Dialog, FarEnd


def test_responses_that_make_no_sense_are_ignored(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    good = bytes(far.build_response(invite, 603))
    for old, new in ((b"603", b"99"), (b"603", b"700"), (b"603", b"6030"), (b"603", b"six"),
                     (b"1 INVITE", b"1 BYE"), (b"z9hG4bK", b"z9hG4bKx"), (b"Via:", b"X-Via:"),
                     (b"Length: 0", b"Length: 90")):
        far.send(good.replace(old, new), invite.flow)
    ue.assert_silent(after=far)
    Call(ue, sent, far, invite=invite).hang_up()


def test_what_follows_the_answer_does_not_undo_it(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    for status in (100, 180, 487, 503):
        far.send(far.build_response(call.invite, status))
    ue.assert_silent(after=far)
    far.inbox.clear()
    call.hang_up()


@pytest.mark.parametrize("slip", [
    {"Contact": None}, {"Contact": "*"}, {"Contact": "<sip:0.0.0.0>"},
    {"Contact": "<sip:127.0.0.1:5060>"}, {"Contact": "<sip:[2001:db8::9]>"},
    {"Contact": "<tel:112>"}, {"Record-Route": None},
    {"To": "<urn:service:sos>"}, {"Session-Expires": "0"}, {"Session-Expires": "soon"},
    {"Content-Type": "multipart/mixed"}], ids=str)
def test_a_flawed_answer_still_makes_a_call_that_can_be_ended(pcscf, ue, far, slip):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    ok = far.respond(invite, 200, slip)
    answer = ue.expect(200, to=sent)
    assert answer.items("Record-Route")[-1:] == invite.items("Record-Route")[-1:]
    answer["Contact"] = far.contact
    near = Dialog(ue, sent, answer, caller=True)
    near.request("ACK")
    far.expect("ACK")
    near.exchange(Dialog(far, invite, ok, caller=False), "BYE")
    assert pcscf.ctl("calls") == []


def test_an_ecscf_may_step_out_of_the_dialog(pcscf, ue, far, peer):
    psap = peer(FarEnd, "127.0.0.7", 5060)
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    ok = far.respond(invite, 200, {"Contact": psap.contact})
    near = Dialog(ue, sent, ue.expect(200), caller=True)
    near.request("ACK")
    other = Dialog(psap, invite, ok, caller=False)
    other.flow = psap.expect("ACK").flow
    other.exchange(near, "BYE")


def test_endless_early_dialogs_do_not_keep_out_the_answer(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    for fork in range(100):
        far.respond(invite, 180, tag=f"fork{fork}")
    Call(ue, sent, far, invite=invite).hang_up()


def test_a_call_outlives_a_restart_of_the_ecscfs_connection(pcscf, ue, peer):
    far = peer(FarEnd, transport="tcp")
    pcscf.start(emergency={"ecscf": far.uri})
    call = ue.call(far)
    call.invite.flow.close()
    far.sync(far.open("udp"))
    call.caller.exchange(call.callee, "INFO")
    call.hang_up(by="callee")


def test_a_challenge_reaches_the_caller_who_may_try_again(pcscf, ue, far):
    pcscf.start()
    first = ue.invite()
    far.respond(far.expect("INVITE"), 407, {"Proxy-Authenticate": 'Digest realm="a", nonce="b"'})
    assert "nonce" in ue.expect(407, to=first)["Proxy-Authenticate"]
    far.expect("ACK")
    again = {"Call-ID": first.call_id, "From": first["From"], "CSeq": "2 INVITE"}
    ue.call(far, headers=again).hang_up(by="callee")
