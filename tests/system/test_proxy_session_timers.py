"""Calls whose ends have vanished are cleared (RFC 4028), and live ones never are."""

import pytest

from harness.checks import relayed
from harness.peers import Call
from harness.sip import params_of
from harness.wait import wait_for

TIMER = {"Supported": "timer"}


def interval(message, name="Session-Expires"):
    return int(message[name].split(";")[0])


def test_the_proxy_asks_for_a_session_timer(pcscf, ue, far):
    pcscf.start(timers={"session_expires_s": 600})
    assert relayed(ue, far, headers=TIMER)["Session-Expires"] == "600"
    for asked, expected in (("300;refresher=uac", 300), ("7200;refresher=uac", 600)):
        invite = relayed(ue, far, headers={**TIMER, "Session-Expires": asked})
        assert (interval(invite), invite.params("Session-Expires")) == (expected, params_of(asked))
    assert interval(relayed(ue, far, headers={**TIMER, "Min-SE": 900})) == 900


def test_too_short_an_interval_does_not_stop_a_phone_that_cannot_retry(pcscf, ue, far):
    pcscf.start()
    invite = relayed(ue, far, headers={"Session-Expires": 10})
    assert interval(invite) >= interval(invite, "Min-SE") >= 90


def test_the_caller_refreshes_if_the_callee_cannot(pcscf, ue, far):
    pcscf.start(timers={"session_expires_s": 600})
    answer = ue.call(far, headers=TIMER).answer
    assert answer["Session-Expires"].replace(" ", "") == "600;refresher=uac"
    assert "timer" in answer.items("Require")


def test_no_timer_is_forced_on_ends_that_have_none(pcscf, ue, far):
    pcscf.start()
    answer = ue.call(far).answer
    assert "Session-Expires" not in answer and "Require" not in answer


def test_a_session_that_is_not_refreshed_is_cleared(pcscf, ue, far):
    pcscf.start(timers={"session_expires_s": 3, "min_se_s": 1, "t1_ms": 80})
    ue.call(far, headers=TIMER)
    wait_for(lambda: pcscf.ctl("calls") == [], "the call to be cleared")


def test_a_refresh_extends_the_session(pcscf, ue, far):
    """The call that nobody refreshes is the clock by which the other has outlived its timer."""
    pcscf.start(timers={"session_expires_s": 600, "min_se_s": 1})
    short = {**TIMER, "Session-Expires": "3;refresher=uac"}
    refreshed = Call(ue, ue.invite(headers=short), far, short)
    refreshed.caller.exchange(refreshed.callee, "UPDATE", {**TIMER, "Session-Expires": 600})
    clock = Call(ue, ue.invite(headers=short), far, short)
    answer_probe(clock.caller, 481)
    refreshed.caller.exchange(refreshed.callee, "INFO")


def answer_probe(end, status):
    probe = end.peer.expect("OPTIONS")
    assert (probe.call_id, probe["From"], probe["To"]) == (end.call_id, end.remote, end.local)
    end.peer.respond(probe, status)
    return probe


def test_a_live_call_without_timers_outlasts_the_maximum_age(pcscf, ue, far):
    """Even a refusal shows that an end is there."""
    pcscf.start(timers={"session_expires_s": 1, "min_se_s": 1, "max_age_s": 1})
    call = ue.call(far)
    for status in (200, 405):
        answer_probe(call.caller, status)
        probe = answer_probe(call.callee, status)
    assert len(pcscf.ctl("calls")) == 1
    assert call.hang_up().cseq > probe.cseq, "the callee would refuse this BYE (RFC 3261 12.2.2)"


def test_a_call_whose_ends_have_vanished_is_cleared(pcscf, ue, far):
    pcscf.start(timers={"max_age_s": 1, "t1_ms": 80})
    ue.call(far)
    ue.close()
    far.close()
    wait_for(lambda: pcscf.ctl("calls") == [], "the call to be cleared")


def test_a_call_that_its_ends_have_forgotten_is_cleared(pcscf, ue, far):
    pcscf.start(timers={"max_age_s": 1})
    call = ue.call(far)
    answer_probe(call.caller, 481)
    answer_probe(call.callee, 481)
    wait_for(lambda: pcscf.ctl("calls") == [], "the call to be cleared")


@pytest.mark.parametrize("tries", [False, True], ids=["no-refresh", "refused-refresh"])
def test_a_live_call_outlasts_the_timer_that_we_added(pcscf, pcrf, ue, far, tries):
    """We told the caller to refresh. It does not, or the callee knows no UPDATE."""
    pcscf.start(timers={"session_expires_s": 2, "min_se_s": 1})
    call = ue.call(far, headers=TIMER)
    if tries:
        call.caller.exchange(call.callee, "UPDATE", {**TIMER, "Session-Expires": 2}, status=501)
    answer_probe(call.caller, 200)
    answer_probe(call.callee, 405)
    far.sync()
    assert pcscf.ctl("status")["counts"]["pcrf_sessions"] == 1
    call.hang_up()
