"""From one PSAP to the next match, and then to the default."""

import pytest

from harness.emergency_network import IN_CITY, CITY_CELL, Network, circle
from harness.peers import SOS
from harness.wait import wait_for

# Timer B is then beyond a test's patience, so only the limit under test can run out.
SLOW = {"t1_ms": 4000}


@pytest.fixture
def net(ecscf, peer):
    return Network(ecscf, peer)


def test_each_match_is_tried_and_then_the_default(net):
    county = net.node(5103)
    net.ecscf.start({"psap county": {"uri": county.uri, "cells": "00101"}})
    for status in (302, 404, 480, 486, 500, 503, 603):
        sent = net.caller.invite_from(circle(IN_CITY), {"P-Access-Network-Info": CITY_CELL})
        for psap in (net.city, county):
            psap.respond(psap.expect("INVITE"), status, {"Contact": net.city.contact})
            psap.expect("ACK")
        invite = net.arrives(sent, net.national)
        assert (invite.uris("Route"), invite.body) == ([net.national.route], sent.body)
        assert len(invite.items("Via")) == 2 and len(invite.items("Record-Route")) == 1
    net.city.assert_silent(after=net.caller)


@pytest.mark.parametrize("method", ["INVITE", "MESSAGE"])
def test_a_silent_psap_is_left(net, method):
    net.ecscf.start(routing={"timeout_ms": 200}, timers=SLOW)
    net.arrives(net.caller.request(method, SOS), net.national)
    net.city.expect(method)
    net.ecscf.wait_event("hop_failed", psap="city", outcome="timeout")


def test_a_late_answer_is_hung_up(net):
    net.ecscf.start(routing={"timeout_ms": 200})
    net.arrives(net.caller.invite(), net.national)
    net.city.respond(net.city.expect("INVITE"), 200)
    net.city.expect("BYE")


def test_a_psap_that_never_rings_is_left(net):
    net.ecscf.start(routing={"ringing_timeout_ms": 300}, timers=SLOW)
    sent = net.caller.invite()
    net.city.respond(net.city.expect("INVITE"), 100)
    net.arrives(sent, net.national)
    net.city.expect("CANCEL")


@pytest.mark.parametrize("uri", ["sip:127.0.0.2:5199;transport=tcp", "sip:psap.invalid",
                                 "sip:[::1]:5101"])
def test_a_psap_that_cannot_be_reached_is_left(net, uri):
    net.ecscf.start({"psap city": {"uri": uri}}, routing={"timeout_ms": 5000})
    net.arrives(net.caller.invite(), net.national)
    net.ecscf.wait_event("hop_failed", psap="city", outcome="unreachable")


def test_when_all_fail_the_caller_gets_the_last_refusal_or_480(net):
    net.ecscf.start()
    for status, expected in [(488, 488), (486, 486), (503, 480), (408, 480), (302, 480)]:
        sent = net.caller.invite(headers={"P-Access-Network-Info": None})
        net.national.respond(net.national.expect("INVITE"), status)
        net.caller.expect(expected, to=sent)
        net.ecscf.wait_event("failed", call_id=sent.call_id, status=expected)


def test_when_all_are_silent_the_caller_gets_480(net):
    net.ecscf.start(routing={"timeout_ms": 100, "last_timeout_ms": 200}, timers=SLOW)
    net.caller.expect(480, to=net.caller.invite())
    net.national.expect("INVITE")


def test_a_cancelled_call_goes_no_further(net):
    net.ecscf.start()
    sent = net.caller.invite()
    invite = net.city.expect("INVITE")
    net.city.respond(invite, 180)
    net.caller.cancel(sent)
    net.city.respond(net.city.expect("CANCEL"), 200)
    net.city.respond(invite, 487)
    net.caller.expect(487, to=sent)
    net.ecscf.wait_event("cancelled", call_id=sent.call_id)
    net.national.assert_silent(after=net.caller)


def test_psaps_are_probed_only_on_request_and_a_dead_one_is_tried_last(net):
    lrf = net.add("lrf", 5120)
    net.city.answers_probes = False
    net.ecscf.start(timers={"probe_interval_ms": 100})
    wait_for(lambda: len(lrf.probes) > 2, "probes")
    assert not net.city.probes

    net.ecscf.reload(lrf=None, routing={"probe_psaps": True, "timeout_ms": 2000})
    net.ecscf.wait_event("hop_down", uri=net.city.uri)
    sent = net.caller.invite()
    net.ecscf.wait_event("routed", call_id=sent.call_id)
    assert net.ecscf.events("routed")[0]["psap"] == "national"
    net.national.respond(net.national.expect("INVITE"), 486)
    net.arrives(sent, net.city)
