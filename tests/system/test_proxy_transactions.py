"""The stateful proxy of RFC 3261 16, under an unregistered user's emergency call."""

import pytest

from harness.checks import relayed
from harness.peers import SOS, Call, Dialog
from harness.sip import sdp
from harness.wait import wait_for

FAST = {"t1_ms": 80}  # transactions time out after 5 s


def test_a_request_gains_a_via_and_its_response_loses_it(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far, headers={"Max-Forwards": 10})
    ours, theirs = call.invite.items("Via")
    assert ours.startswith("SIP/2.0/UDP 127.0.0.1:5070;")
    assert call.invite.branch.startswith("z9hG4bK") and call.sent.branch in theirs
    assert call.invite["Max-Forwards"] == "9"
    assert call.answer.items("Via") == [theirs]
    assert call.ack["Max-Forwards"] == "69" and "Route" not in call.ack


def test_trying_is_sent_at_once_and_not_relayed(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    ue.expect(100, to=sent)
    invite = far.expect("INVITE")
    far.respond(invite, 100, {"Subject": "from the far end"})
    far.respond(invite, 180)
    assert ue.take(lambda m: m.answers(sent)).status == 180


@pytest.mark.parametrize("by", ["caller", "callee"])
def test_bye_from_either_end_completes_the_call(pcscf, ue, far, by):
    pcscf.start()
    call = ue.call(far)
    assert len(pcscf.ctl("calls")) == 1
    bye = call.hang_up(by)
    assert bye.uri == (far.uri if by == "caller" else ue.uri) and "Route" not in bye
    assert pcscf.ctl("calls") == []
    ue.expect(481, to=call.caller.request("INFO"))
    far.expect(481, to=call.callee.request("INFO"))


def test_crossing_byes_are_both_answered(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    from_ue = call.caller.request("BYE")
    at_far = far.expect("BYE")
    from_far = call.callee.request("BYE")
    ue.respond(ue.expect("BYE"), 200)
    far.respond(at_far, 200)
    ue.expect(200, to=from_ue)
    far.expect(200, to=from_far)
    assert pcscf.ctl("calls") == []


def test_a_retransmitted_request_is_absorbed(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    ringing = ue.expect(180)
    ue.send(sent)
    wait_for(lambda: ringing.raw in [m.raw for m in ue.repeats], "180 again")
    far.respond(invite, 200)
    ue.expect(200)
    ue.send(sent)
    far.assert_silent(after=ue)

    sent = ue.request("MESSAGE", SOS)
    far.respond(far.expect("MESSAGE"), 202)
    accepted = ue.expect(202)
    ue.send(sent)
    wait_for(lambda: accepted.raw in [m.raw for m in ue.repeats], "202 again")
    far.assert_silent(after=ue)


@pytest.mark.parametrize("method", ["INVITE", "MESSAGE"])
def test_an_unanswered_request_is_retransmitted(pcscf, ue, far, method):
    pcscf.start(timers={"t1_ms": 200})
    sent = ue.request(method, SOS)
    request = far.expect(method)
    wait_for(lambda: [m.raw for m in far.repeats].count(request.raw) >= 2, "retransmissions")
    far.respond(request, 486)
    ue.expect(486, to=sent)


def test_a_refusal_is_repeated_until_it_is_acknowledged(pcscf, ue, far):
    pcscf.start(timers={"t1_ms": 200})
    ue.acknowledges = False
    ue.invite()
    invite = far.expect("INVITE")
    busy = far.respond(invite, 486)
    ack = far.expect("ACK")
    assert (ack.branch, ack.uri, ack["To"]) == (invite.branch, invite.uri, busy["To"])
    assert ack.items("Route") == invite.items("Route")
    wait_for(lambda: [m.status for m in ue.repeats].count(486) >= 2, "486 again")
    far.send(busy)
    wait_for(lambda: "ACK" in [m.method for m in far.repeats], "ACK again")


def test_every_retransmitted_2xx_and_ack_is_relayed(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    ok = far.respond(far.expect("INVITE"), 200)
    answer = ue.expect(200)
    for count in (1, 2):
        far.send(ok)
        wait_for(lambda: [m.raw for m in ue.repeats].count(answer.raw) == count, "200 again")
    ack = Dialog(ue, sent, answer, caller=True).request("ACK")
    far.expect("ACK")
    ue.send(ack)
    wait_for(lambda: "ACK" in [m.method for m in far.repeats + far.inbox], "ACK again")


def test_a_retransmitted_2xx_to_a_reinvite_is_relayed(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    sent = call.callee.request("INVITE")
    ok = ue.respond(ue.expect("INVITE"), 200)
    answer = far.expect(200, to=sent)
    ue.send(ok)
    wait_for(lambda: answer.raw in [m.raw for m in far.repeats], "200 again")


def test_an_ack_that_reuses_the_invites_branch_reaches_the_callee(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    far.respond(far.expect("INVITE"), 200)
    Dialog(ue, sent, ue.expect(200), caller=True).request("ACK", {"Via": sent["Via"]})
    far.expect("ACK")


def test_a_bye_may_overtake_the_ack(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    far.respond(far.expect("INVITE"), 200)
    bye = Dialog(ue, sent, ue.expect(200), caller=True).request("BYE")
    far.respond(far.expect("BYE"), 200)
    ue.expect(200, to=bye)
    assert pcscf.ctl("calls") == []


def test_cancel_while_ringing(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    ue.expect(180)
    reason = 'SIP;cause=487;text="The user hung up"'
    ue.expect(200, to=ue.cancel(sent, {"Reason": reason}))
    cancel = far.expect("CANCEL")
    assert (cancel.uri, cancel.items("Via")) == (invite.uri, invite.items("Via")[:1])
    assert [cancel[name] for name in ("From", "To")] == [invite["From"], invite["To"]]
    assert cancel.items("Route") == invite.items("Route")
    assert cancel["Reason"] == reason
    far.respond(cancel, 200)
    far.respond(invite, 487)
    ue.expect(487, to=sent)
    far.expect("ACK")
    assert pcscf.ctl("calls") == []


def test_cancel_waits_for_a_provisional_response(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    ue.expect(200, to=ue.cancel(sent))
    far.assert_silent(after=ue)
    far.respond(invite, 100)
    far.respond(far.expect("CANCEL"), 200)
    far.respond(invite, 487)
    ue.expect(487, to=sent)


def test_cancel_ends_the_call_though_the_far_end_falls_silent(pcscf, ue, far):
    pcscf.start(timers=FAST)
    sent = ue.invite()
    far.respond(far.expect("INVITE"), 180)
    ue.expect(180)
    ue.expect(200, to=ue.cancel(sent))
    assert ue.final(sent).status in (408, 487)
    wait_for(lambda: pcscf.ctl("calls") == [], "the call to end")


def test_cancel_that_crosses_a_200_leaves_nobody_in_a_call(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    ue.expect(180)
    ue.expect(200, to=ue.cancel(sent))
    cancel = far.expect("CANCEL")
    call = Call(ue, sent, far, invite=invite)
    far.respond(cancel, 200)
    call.hang_up()
    assert pcscf.ctl("calls") == []


def test_cancel_after_the_answer_changes_nothing(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    assert ue.final(ue.cancel(call.sent)).status in (200, 481)
    far.assert_silent(after=ue)
    call.hang_up()


def test_cancel_of_nothing_gets_481(pcscf, ue, far):
    pcscf.start()
    ue.expect(481, to=ue.cancel(ue.build("INVITE", SOS)))
    far.assert_silent(after=ue)


@pytest.mark.parametrize("by", ["caller", "callee"])
def test_a_cancelled_reinvite_leaves_the_call_standing(pcscf, ue, far, by):
    pcscf.start()
    call = ue.call(far)
    near, other = (call.caller, far) if by == "caller" else (call.callee, ue)
    sent = near.request("INVITE")
    reinvite = other.expect("INVITE")
    other.respond(reinvite, 180)
    near.peer.expect(180, to=sent)
    near.peer.expect(200, to=near.peer.cancel(sent))
    other.respond(other.expect("CANCEL"), 200)
    other.respond(reinvite, 487)
    near.peer.expect(487, to=sent)
    call.hang_up()


def early_dialog(ue, sent, far, invite, tag, headers=None, body=""):
    headers = {"Contact": f"<sip:{tag}@127.0.0.1:5080>", **(headers or {})}
    progress = far.respond(invite, 183, headers, body, tag=tag)
    return (Dialog(ue, sent, ue.expect(183, to=sent), caller=True),
            Dialog(far, invite, progress, caller=False))


def test_each_early_dialog_of_a_fork_has_its_own_target(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite(headers={"Supported": "100rel"})
    invite = far.expect("INVITE")
    reliable = {"Require": "100rel", "RSeq": 1}
    forks = {tag: early_dialog(ue, sent, far, invite, tag, reliable) for tag in "abc"}
    for tag, (near, other) in forks.items():
        prack = near.exchange(other, "PRACK", {"RAck": "1 1 INVITE"})
        assert (prack.uri, prack.tag("To")) == (f"sip:{tag}@127.0.0.1:5080", tag)
    far.respond(invite, 200, {"Contact": "<sip:b@127.0.0.1:5080>"}, tag="b")
    assert ue.expect(200, to=sent).tag("To") == "b"
    forks["b"][0].request("ACK")
    assert far.expect("ACK").uri == "sip:b@127.0.0.1:5080"
    forks["b"][0].exchange(forks["b"][1], "BYE")
    assert pcscf.ctl("calls") == []


@pytest.mark.parametrize("first_ends_before_second_answers", [False, True])
def test_a_second_2xx_after_forking_is_not_left_hanging(pcscf, ue, far,
                                                        first_ends_before_second_answers):
    pcscf.start()
    first = ue.call(far)
    if first_ends_before_second_answers:
        first.hang_up()
    ok = far.respond(first.invite, 200, {"Contact": "<sip:second@127.0.0.1:5080>"}, tag="second")
    far.sync()
    ue.endpoint.drain()
    if first_ends_before_second_answers and not [m for m in ue.inbox if m.status == 200]:
        assert [far.expect(method).tag("To") for method in ("ACK", "BYE")] == ["second"] * 2
        return
    second = Dialog(ue, first.sent, ue.expect(200, to=first.sent), caller=True)
    second.request("ACK")
    assert far.expect("ACK").uri == "sip:second@127.0.0.1:5080"
    second.exchange(Dialog(far, first.invite, ok, caller=False), "BYE")
    if not first_ends_before_second_answers:
        first.hang_up(by="callee")
    assert pcscf.ctl("calls") == []


def test_a_refusal_ends_the_early_dialogs(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    near, _ = early_dialog(ue, sent, far, invite, "a")
    far.respond(invite, 486, tag="b")
    ue.expect(486, to=sent)
    ue.expect(481, to=near.request("UPDATE"))


def test_bye_in_an_early_dialog(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    near, other = early_dialog(ue, sent, far, invite, "a")
    near.exchange(other, "BYE")
    far.respond(invite, 487, tag="a")
    ue.expect(487, to=sent)
    assert pcscf.ctl("calls") == []


def test_a_call_with_preconditions(pcscf, ue, far):
    def qos(host, local, direction):
        return sdp(host, extra=f"a=curr:qos local {local}\r\na=curr:qos remote none\r\n"
                               f"a=des:qos mandatory local sendrecv\r\na={direction}\r\n")

    pcscf.start()
    sent = ue.invite(headers={"Require": "precondition", "Supported": "100rel"},
                     body=qos(ue.host, "none", "inactive"))
    invite = far.expect("INVITE")
    assert invite.items("Require") == ["precondition"] and invite.body == sent.body
    near, other = early_dialog(ue, sent, far, invite, "a",
                               {"Require": "100rel, precondition", "RSeq": 7},
                               qos(far.host, "none", "inactive"))
    assert near.exchange(other, "PRACK", {"RAck": "7 1 INVITE"})["RAck"] == "7 1 INVITE"
    ready, far_ready = qos(ue.host, "sendrecv", "sendrecv"), qos(far.host, "sendrecv", "sendrecv")
    assert near.exchange(other, "UPDATE", body=ready, answer=far_ready).body == ready.encode()
    assert other.exchange(near, "UPDATE", body=far_ready, answer=ready).body == far_ready.encode()
    far.respond(invite, 200, tag="a")
    ue.expect(200, to=sent)
    near.request("ACK")
    assert far.expect("ACK").cseq == 1
    other.exchange(near, "BYE")


def test_a_retransmitted_reliable_provisional_response_is_relayed(pcscf, ue, far):
    pcscf.start()
    ue.invite(headers={"Supported": "100rel"})
    progress = far.respond(far.expect("INVITE"), 183, {"Require": "100rel", "RSeq": 1})
    ue.expect(183)
    far.send(progress)
    wait_for(lambda: 183 in [m.status for m in ue.repeats], "183 again")


@pytest.mark.parametrize("by", ["caller", "callee"])
def test_requests_within_a_call_in_both_directions(pcscf, ue, far, by):
    pcscf.start()
    call = ue.call(far)
    near, other = (call.caller, call.callee) if by == "caller" else (call.callee, call.caller)
    for method in ("INVITE", "UPDATE", "INFO", "MESSAGE", "OPTIONS", "NOVEL"):
        arrived = near.exchange(other, method, {"Content-Type": "text/plain"}, f"in {method}")
        assert arrived.body == f"in {method}".encode() and arrived.cseq == near.cseq
    for status, passed in ((491, 491), (488, 488), (503, 500)):  # RFC 3261 16.7 step 6
        sent = near.request("INVITE")
        other.peer.respond(other.peer.expect("INVITE"), status)
        near.peer.expect(passed, to=sent)
        other.peer.expect("ACK")

    sent = near.request("INVITE", {"Supported": "100rel"})
    reinvite = other.peer.expect("INVITE")
    other.peer.respond(reinvite, 183, {"Require": "100rel", "RSeq": 1})
    near.peer.expect(183, to=sent)
    near.exchange(other, "PRACK", {"RAck": f"1 {sent.cseq} INVITE"})
    other.peer.respond(reinvite, 200)
    near.peer.expect(200, to=sent)
    near.request("ACK")
    assert other.peer.expect("ACK").cseq == sent.cseq
    call.hang_up(by)


def test_a_late_offer_is_answered_in_the_ack(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite(body="")
    far.respond(far.expect("INVITE"), 200, body=sdp(far.host))
    ack = Dialog(ue, sent, ue.expect(200), caller=True).request("ACK", body=sdp(ue.host))
    assert far.expect("ACK").body == ack.body


def test_a_target_refresh_moves_the_target(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    call.callee.exchange(call.caller, "UPDATE", {"Contact": "<sip:desk2@127.0.0.1:5080>"})
    assert call.caller.exchange(call.callee, "INFO").uri == "sip:desk2@127.0.0.1:5080"
    call.callee.exchange(call.caller, "INFO", {"Contact": "<sip:no-refresh@127.0.0.1:5080>"})
    assert call.caller.exchange(call.callee, "INFO").uri == "sip:desk2@127.0.0.1:5080"
    call.caller.exchange(call.callee, "INVITE", {"Contact": "<sip:moved@192.0.2.10:5062>"})
    assert call.hang_up(by="callee").uri == "sip:moved@192.0.2.10:5062"


def test_the_route_set_behind_the_ecscf_is_kept(pcscf, ue, far):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    behind = ["<sip:ibcf.example.org;lr>", "<sip:127.0.0.1:5080;lr;state=x>"]
    call = Call(ue, sent, far, invite=invite, headers={
        "Record-Route": behind + invite.items("Record-Route"), "Contact": "<sip:psap.example.org>"})
    for request in (call.ack, call.hang_up()):
        assert (request.uri, request.items("Route")) == ("sip:psap.example.org", behind[::-1])


def test_max_forwards(pcscf, ue, far):
    pcscf.start()
    ue.expect(483, to=ue.invite(headers={"Max-Forwards": 0}))
    far.assert_silent(after=ue)
    assert relayed(ue, far, headers={"Max-Forwards": 1})["Max-Forwards"] == "0"
    assert relayed(ue, far, headers={"Max-Forwards": None})["Max-Forwards"] in ("69", "70")
    call = ue.call(far)
    ue.expect(483, to=call.caller.request("INFO", {"Max-Forwards": 0}))
    far.assert_silent(after=ue)


def test_a_loop_is_detected(pcscf, ue, far):
    """The E-CSCF's address is, by mistake, that of something that sends requests back."""
    pcscf.start()
    ue.invite(headers={"Route": None})
    looped = far.expect("INVITE")
    looped.update({"Via": [far.via(), *looped.all("Via")], "Route": None})
    far.expect(482, to=far.send(looped, far.open(remote=ue.proxy)))


def test_proxy_require(pcscf, ue, far):
    pcscf.start()
    refusal = ue.expect(420, to=ue.invite(headers={"Proxy-Require": "sec-agree, teleport, x"}))
    assert refusal.items("Unsupported") == ["teleport", "x"]
    far.assert_silent(after=ue)
    assert relayed(ue, far, headers={"Require": "teleport"})["Require"] == "teleport"


def test_timer_c_cancels_a_call_that_rings_for_ever(pcscf, ue, far):
    pcscf.start(timers={"timer_c_s": 1})
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    far.respond(far.expect("CANCEL"), 200)
    far.respond(invite, 487)
    assert ue.final(sent).status in (380, 408, 487)
    assert pcscf.ctl("calls") == []


def test_an_unanswered_bye_still_ends_the_call(pcscf, ue, far):
    pcscf.start(timers=FAST)
    call = ue.call(far)
    call.caller.request("BYE")
    far.expect("BYE")
    wait_for(lambda: pcscf.ctl("calls") == [], "the call to end")


def test_481_from_an_end_clears_the_call(pcscf, ue, far):
    pcscf.start()
    call = ue.call(far)
    call.caller.exchange(call.callee, "UPDATE", status=481)
    assert pcscf.ctl("calls") == []
