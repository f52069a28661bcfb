"""Each limit refuses quickly and clearly, and costs those within it nothing."""

import json
import signal
import socket
import time

import pytest

from harness.checks import relayed
from harness.network import ACCESS
from harness.peers import SOS, Ue
from harness.sip import token
from harness.wait import PATIENCE, wait_for

TEXT = {"Content-Type": "text/plain"}
FRIEND = "tel:+12025550123"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_message_size(pcscf, peer, far, transport):
    ue = peer(Ue, transport=transport)
    pcscf.start(limits={"message_size": 4000})
    request = ue.build("MESSAGE", SOS, TEXT, "x" * 1000)
    request.body += b"x" * (4000 - len(bytes(request)))
    ue.send(request)
    assert far.expect("MESSAGE").body == request.body
    request.body += b"x"
    request["Via"] = ue.via()
    ue.expect(513, to=ue.send(request))
    far.assert_silent(after=peer(Ue, port=6000))


def test_the_default_size_limit_does_not_wait_for_the_body(pcscf, peer):
    ue = peer(Ue, transport="tcp")
    pcscf.start(timers={"partial_timeout_s": 1})
    for length in (65536, 2**32 + 10, 10**30):
        sent = ue.request("MESSAGE", SOS, {**TEXT, "Content-Length": length}, flow=ue.open())
        assert ue.final(sent).status in ((513,) if length == 65536 else (400, 513))
        sent.flow.wait_closed()


def test_a_header_that_never_ends_closes_its_connection(pcscf, peer):
    ue = peer(Ue, transport="tcp")
    pcscf.start(limits={"message_size": 4000}, timers={"partial_timeout_s": 3600})
    flow = ue.flow
    flow.send(b"MESSAGE urn:service:sos SIP/2.0\r\nSubject: " + b"x" * 8000)
    flow.wait_closed()


def test_header_count(pcscf, ue, far):
    pcscf.start(limits={"header_count": 40})
    usual = len(ue.build("MESSAGE", SOS).fields) + 1
    ue.request("MESSAGE", SOS, {"X-Many": list(range(40 - usual))})
    far.expect("MESSAGE")
    refusal = ue.expect(400, to=ue.request("MESSAGE", SOS, {"X-Many": list(range(41 - usual))}))
    assert "header" in refusal.start.lower()
    far.assert_silent(after=ue)


def connect(ue):
    flow = ue.open("tcp")
    ue.sync(flow)
    return flow


def can_connect(ue):
    flow = ue.open("tcp")
    flow.send(b"\r\n\r\n")
    wait_for(lambda: flow.closed or ue.other, "an answer or a refusal")
    return bool(ue.other)


def test_connections_for_each_source(pcscf, ue, peer):
    pcscf.start(limits={"connections_per_source": 3})
    flows = [connect(ue) for _ in range(3)]
    ue.open("tcp").wait_closed()
    connect(peer(Ue, "192.0.2.11"))
    flows[0].close()
    wait_for(lambda: can_connect(ue), "room for another connection")


def test_connections_in_all_leave_the_way_to_the_ecscf_open(pcscf, peer, far):
    pcscf.start(limits={"connections": 4}, emergency={"ecscf": f"{far.uri};transport=tcp"},
                timers={"probe_interval_ms": "off"})
    phones = [peer(Ue, f"192.0.2.{n}") for n in range(20, 25)]
    for ue in phones[:4]:
        connect(ue)
    phones[4].open("tcp").wait_closed()
    phones[4].call(far)


def test_an_idle_connection_is_closed(pcscf, ue):
    """The one that was opened later and closed first is the clock for the one with keep-alives."""
    pcscf.start(timers={"idle_timeout_s": 3})
    kept, idle = connect(ue), connect(ue)
    wait_for(lambda: kept.send(b"\r\n\r\n") or idle.closed, "the idle connection to close")
    ue.sync(kept)


def test_a_half_sent_message_times_out_though_it_trickles(pcscf, ue, pki):
    certificate, key = pki.issue("127.0.0.1")
    pcscf.start(timers={"partial_timeout_s": 1}, tls={"certificate": certificate, "key": key},
                sip={"access": "127.0.0.1:5060, tls:127.0.0.1:5061"})
    whole, handshake, body = connect(ue), ue.open("tcp", ("127.0.0.1", 5061)), ue.open("tcp")
    body.send(bytes(ue.build("MESSAGE", SOS, TEXT, "complete"))[:-1])
    with socket.create_connection(ACCESS) as trickle:
        trickle.send(b"MESSAGE urn:service:sos SIP/2.0\r\nSubject: ")
        with pytest.raises(ConnectionError):
            wait_for(lambda: trickle.send(b"x") == 0, "the connection to close")
    handshake.wait_closed()
    body.wait_closed()
    ue.sync(whole)


def test_calls_and_their_reserve_for_emergencies(pcscf, ue, far, registrar):
    pcscf.start(limits={"calls": 10}, core={"icscf": registrar.uri, "reg_event": False})
    registrar.enrol(ue)
    ordinary = [ue.call(registrar, FRIEND) for _ in range(9)]
    ue.expect(503, to=ue.invite(FRIEND))
    emergency = ue.call(far)
    sent = ue.invite()
    ue.expect(503, to=sent)
    pcscf.wait_event(call_id=sent.call_id, reason="too-many-calls")
    emergency.caller.exchange(emergency.callee, "INVITE")
    ordinary[0].hang_up()
    ue.call(far)


def test_bindings_and_their_reserve_for_emergencies(pcscf, peer, registrar):
    pcscf.start(limits={"bindings": 10}, core={"icscf": registrar.uri, "reg_event": False})
    phones = [peer(Ue, f"192.0.2.{n}", imsi=f"0010100000000{n}") for n in range(20, 31)]
    for ue in phones[:9]:
        registrar.enrol(ue)
    last, late = phones[9:]
    last.expect(503, to=last.register(sos=False))
    registrar.enrol(last, sos=True, headers={"Authorization": last.authorization("0" * 32)})
    late.expect(503, to=late.register({"Authorization": late.authorization("0" * 32)}))
    registrar.enrol(phones[0])
    registrar.enrol(phones[0], expires=0, headers={"Expires": 0})
    assert len(pcscf.ctl("registrations")) == 9


def test_transactions(pcscf, ue, far):
    pcscf.start(limits={"transactions": 8}, timers={"probe_interval_ms": "off"})
    call = ue.call(far)
    sent = [ue.request("MESSAGE", SOS) for _ in range(9)]
    ue.expect(503, to=sent[-1])
    call.hang_up()


def test_a_source_at_its_rate_can_still_call_for_help_and_hang_up(pcscf, ue, far, peer):
    pcscf.start(limits={"per_source_rate": 1, "per_source_burst": 20})
    call = ue.call(far)
    burst = [ue.request("MESSAGE", FRIEND) for _ in range(80)]
    statuses = [ue.final(sent).status for sent in burst]
    assert statuses[:17] == [403] * 17 and statuses.count(503) > 30
    relayed(ue, far)
    call.hang_up()
    relayed(peer(Ue, "192.0.2.11"), far)
    wait_for(lambda: ue.final(ue.request("MESSAGE", FRIEND)).status == 403, "the rate to refill")


def test_the_rate_is_for_the_address_whatever_the_port_or_transport(pcscf, peer):
    pcscf.start(limits={"per_source_rate": 1, "per_source_burst": 5})
    phones = [peer(Ue, port=6000 + n, transport=("udp", "tcp")[n % 2]) for n in range(20)]
    began = time.monotonic()
    statuses = [ue.final(ue.request("MESSAGE", FRIEND)).status for ue in phones]
    assert statuses.count(403) <= 5 + time.monotonic() - began


def test_retransmissions_do_not_count_towards_the_rate(pcscf, ue, far):
    pcscf.start(limits={"per_source_rate": 1, "per_source_burst": 3})
    sent = ue.request("MESSAGE", SOS)
    for _ in range(20):
        ue.send(sent)
    relayed(ue, far)


def test_overload_sheds_the_least_urgent_first(pcscf, ue, far, registrar):
    """A stopped process makes requests wait in its socket for as long as the test likes."""
    limit = 0.4
    pcscf.start(limits={"overload_ms": int(limit * 1000)},
                core={"icscf": registrar.uri, "reg_event": False})
    registrar.enrol(ue)
    ordinary, emergency = ue.call(registrar, FRIEND), ue.call(far)
    classes = [lambda: ue.request("MESSAGE", FRIEND), lambda: ordinary.caller.request("INFO"),
               lambda: ue.request("MESSAGE", SOS), lambda: emergency.caller.request("INFO")]

    def was_shed(sent):
        def outcome():
            for core in (far, registrar):
                for request in [m for m in core.inbox if sent.branch.encode() in m.raw]:
                    core.inbox.remove(request)
                    core.respond(request, 200)
            return [m for m in ue.inbox if m.answers(sent)]

        return wait_for(outcome, "an answer")[0].status == 503

    def shed_after(wait):
        """The most urgent go first, and so wait longest."""
        pcscf.signal(signal.SIGSTOP)
        requests = [send() for send in reversed(classes)]
        time.sleep(wait)
        pcscf.signal(signal.SIGCONT)
        return [was_shed(sent) for sent in reversed(requests)]

    assert shed_after(4 * limit) == [False] * 4, "one stall is no overload"
    wait_for(lambda: shed_after(1.5 * limit)[0], "overload to begin")
    for count in (1, 2, 3):
        wait_for(lambda: shed_after((count + 0.3) * limit) == [n < count for n in range(4)],
                 f"just {count} classes to be shed")
    assert shed_after(6 * limit) == [True, True, True, False]
    wait_for(lambda: not was_shed(classes[0]()), "overload to end")


def test_malformed_requests_reach_neither_the_log_nor_the_table(pcscf, ue, far):
    pcscf.start(limits={"per_source_rate": 5})
    for _ in range(100):
        ue.request("MESSAGE", SOS, {"CSeq": token()})
    relayed(ue, far)
    assert len(pcscf.lines()) < 20 and len(pcscf.ctl("attempts")) < 20


def test_pcrf_queries_in_flight(pcscf, pcrf, ue, far, peer):
    """Beyond the limit nobody waits: a call goes on anonymously, and a REGISTER is told so."""
    pcrf.silent = True
    pcscf.start(rx={"max_in_flight": 3, "timeout_ms": 60000})
    for _ in range(3):
        ue.invite()
        pcrf.expect("AAR")
    assert "P-Asserted-Identity" not in relayed(ue, far)
    ue.expect(403, to=ue.register())
    assert len(pcrf.requests("AAR")) == 3
    pcrf.silent = False
    for aar in pcrf.requests("AAR"):
        pcrf.answer(aar)
        far.respond(far.expect("INVITE"), 100)
    assert "P-Asserted-Identity" in relayed(ue, far)


def test_one_flooding_source_costs_the_others_nothing(pcscf, pcrf, ue, far, peer, spawn):
    rate, burst = 20, 40
    pcrf.subscribers["127.64.0.1"] = {}
    pcscf.start(limits={"per_source_rate": rate})
    began = time.monotonic()
    flood = spawn("pcscf-lab", "load", "register", "--ues", 1, "--rate", 20 * rate,
                  "--count", 60 * rate)
    pcscf.wait_event("rate_limited")
    for number in range(20):
        caller = peer(Ue, f"192.0.2.{100 + number}")
        pcrf.subscribers[caller.host] = pcrf.subscribers[ue.host]
        call = caller.call(far)
        assert "P-Asserted-Identity" in call.invite
        call.hang_up()
    flood.wait(1)
    allowed = burst + rate * (time.monotonic() - began)
    assert json.loads(flood.lines("^{")[0])["statuses"]["503"] > 0
    assert burst <= len([r for r in pcrf.requests("AAR") if r.address == "127.64.0.1"]) <= allowed
    pcscf.stop()
    assert burst <= len(pcscf.lines(r"127\.64\.0\.1\b")) <= allowed + 3
    assert burst <= len(pcscf.ctl("attempts", "--address", "127.64.0.1", "--limit", 0)) <= allowed


def test_an_ipv6_ue_gains_nothing_by_changing_its_interface_identifier(pcscf, peer):
    """A mobile network gives each UE a whole /64."""
    pcscf.start(limits={"per_source_rate": 1, "per_source_burst": 5})
    phones = [peer(Ue, f"2001:db8:0:1::{n}") for n in range(1, 16)]
    began = time.monotonic()
    statuses = [ue.final(ue.request("MESSAGE", FRIEND)).status for ue in phones]
    assert statuses.count(403) <= 5 + time.monotonic() - began
    neighbour = peer(Ue, "2001:db8:0:2::1")
    neighbour.expect(403, to=neighbour.request("MESSAGE", FRIEND))


def test_a_peer_that_never_reads_loses_its_connection(pcscf, ue, far):
    pcscf.start()
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        deaf.settimeout(PATIENCE)
        deaf.connect(ACCESS)
        with pytest.raises(ConnectionError):
            for _ in range(1000):  # each refusal repeats the Call-ID: 50 MB in all
                deaf.sendall(bytes(ue.build("MESSAGE", FRIEND, {"Call-ID": "x" * 50000})))
    ue.call(far)
