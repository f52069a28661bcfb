"""No answer of a PCRF, and no stall, kills or holds up the daemon."""

import random
import socket
import struct
from pathlib import Path

from harness.diameter import PROXIABLE, RX, avp, encode, identities, raw_avp, result
from harness.diameter_checks import control, probe, wait_settled
from harness.diameter_peers import CELL, SUBSCRIBER, Pcrf, location
from harness.peers import IMEISV, IMSI, MSISDN, Ue
from harness.process import run

OK = result(2001)
WHO = identities(**SUBSCRIBER)
STRANGE = raw_avp(99999, b"what", "VM")
SHORT = avp("RAT-Type", b"\1")


def nested(depth):
    return avp("Flows", nested(depth - 1)) if depth else STRANGE


# The AVPs after Session-Id and origin, and the result code that the daemon must see.
# All those with 2001 must yield the identities.
ANSWERS = {
    "unknown AVP, M clear": ([raw_avp(99999, b"what", "V"), OK, *WHO], 2001),
    "unknown M-bit AVP before Result-Code": ([STRANGE, OK, *WHO], 2001),
    "wrong size before Result-Code": ([SHORT, OK, *WHO], 2001),
    "unknown M-bit AVP after 2001": ([OK, STRANGE, *WHO], 2001),
    "wrong size after 2001": ([OK, SHORT, *WHO], 2001),
    "unknown M-bit AVP in a group": ([OK, avp(
        "Subscription-Id", STRANGE, avp("Subscription-Id-Type", 1),
        avp("Subscription-Id-Data", IMSI)), *identities(None, MSISDN, IMEISV)], 2001),
    "a group that is not one": ([avp("Subscription-Id", b"\1\2\3"), OK, *WHO], 2001),
    "groups without end": ([nested(300), OK, *WHO], 2001),
    "another vendor's AVP with a code of ours": ([raw_avp(458, b"\0\0\0\1", "VM"), OK, *WHO], 2001),
    "a base group that breaks its rules": ([avp("Proxy-Info"), OK, *WHO], 2001),
    "a command's rule broken": ([OK, OK, avp("Session-Id", "again"), *WHO], 2001),
    "empty group, empty string": ([OK, avp("Subscription-Id"), avp("User-Equipment-Info"),
                                   *identities("", "", ""), *WHO], 2001),
    "Result-Code of wrong size": ([avp("Result-Code", b"\7\xd1"), *WHO], None),
    "no Result-Code": (WHO, None),
    "unknown M-bit AVP with Experimental-Result": ([STRANGE, result(5065)], 5065),
    "Experimental-Result without vendor": (
        [avp("Experimental-Result", avp("Experimental-Result-Code", 5065))], 5065),
    "both kinds of result": ([OK, result(5065), *WHO], 5065),
    "unknown M-bit AVP after 5012": ([result(5012), STRANGE, *WHO], 5012),
}


def assert_identified(answer, name=""):
    assert (answer["imsi"], answer["msisdn"], answer["imeisv"]) == (IMSI, MSISDN, IMEISV), name


def test_odd_answers(pcscf, pcrf):
    pcscf.start()
    for name, (avps, code) in ANSWERS.items():
        pcrf.on_aar = lambda aar: pcrf.reply(
            aar, [avp("Session-Id", aar.session), *pcrf.origin(), *avps])
        answer = probe(pcscf)
        assert (answer["outcome"], answer["result_code"]) == \
            ("accepted" if code == 2001 else "refused", code), name
        if code == 2001:
            assert_identified(answer, name)
        else:
            assert answer["imsi"] is None, name
    wait_settled(pcscf)
    assert len(pcrf.requests("STR")) == sum(code in (2001, None) for _, code in ANSWERS.values())
    assert len(pcscf.events("diameter", level="warning")) == 1


def test_odd_headers(pcscf, pcrf):
    pcscf.start()
    for name, (code, flags, application, first) in {
        "no Session-Id and no origin": (265, PROXIABLE, RX, []),
        "another Session-Id": (265, PROXIABLE, RX, [avp("Session-Id", "other;1;1")]),
        "an origin that is no name": (265, PROXIABLE, RX, [avp("Origin-Host", "a b\n"),
                                                           avp("Origin-Realm", "")]),
        "unknown command": (9999, PROXIABLE, RX, []),
        "the command of a watchdog": (280, 0, 0, []),
    }.items():
        pcrf.on_aar = lambda aar: pcrf.write(
            encode(code, flags, application, aar.ids, [*first, OK, *WHO]))
        assert_identified(probe(pcscf), name)

    for avps in ([], [result(5065)]):
        pcrf.on_aar = lambda aar: pcrf.reply(aar, avps, error=True)
        assert probe(pcscf)["outcome"] == "refused"


def test_odd_answers_to_str(pcscf, pcrf):
    pcscf.start(rx={"late_answer_ms": 600000})
    for avps in ([], [STRANGE, result(5012)], [result(5065)], [SHORT, OK]):
        pcrf.terminate = lambda request: pcrf.reply(request, avps)
        probe(pcscf)
        wait_settled(pcscf)
    assert len(pcrf.requests("STR")) == 4


def test_an_unknown_mandatory_avp_in_the_cea(pcscf, pcrf):
    pcrf.cea_extra = [STRANGE, SHORT]
    pcscf.start()
    assert_identified(probe(pcscf))


def test_an_oversized_answer_costs_the_link_for_a_moment(pcscf, pcrf):
    pcrf.on_aar = lambda aar: pcrf.answer(aar, extra=[raw_avp(99999, bytes(70000), "V")])
    pcscf.start()
    assert probe(pcscf)["outcome"] == "unreachable"
    pcrf.on_aar = None
    pcrf.wait_linked(pcscf, 2)
    assert_identified(probe(pcscf))
    pcrf.wait_no_sessions()


def mutated(chance, avps):
    """Anything may change but the lengths of the outermost AVPs, which would end the connection."""
    avps = [bytearray(each) for each in chance.sample(avps, len(avps))]
    for _ in range(chance.randint(1, 6)):
        octets = chance.choice(avps)
        at = chance.choice([at for at in range(len(octets)) if not 4 <= at < 8])
        octets[at] = chance.choice([0, 1, 0x80, 0xff, octets[at] ^ 1, chance.randrange(256)])
    return avps


def test_a_thousand_damaged_answers_and_requests(pcscf, pcrf):
    chance = random.Random(4)
    extras = [*location(CELL), avp("RAT-Type", 1004), avp("Abort-Cause", 0), result(5065),
              avp("Proxy-Info", raw_avp(280, b"proxy"), raw_avp(33, b"state")),
              avp("Failed-AVP", SHORT), avp("Route-Record", "agent.example.org"),
              avp("Flows", avp("Media-Component-Number", 1), avp("Flow-Number", 1))]

    def damage(aar):
        pcrf.send(chance.choice(["RAR", "RAR", "ASR"]),
                  mutated(chance, pcrf.about(aar, *chance.sample(extras, 4))))
        pcrf.reply(aar, mutated(chance, [*pcrf.answer_avps(aar, 2001), *WHO,
                                         *chance.sample(extras, 2)]), error=chance.random() < 0.1)

    pcrf.on_aar = damage
    pcscf.start(rx={"timeout_ms": 20000})
    for _ in range(500):
        answer = probe(pcscf)
        assert answer["outcome"] in ("accepted", "refused")
        assert all((answer[name] or "0").isdigit() for name in ("imsi", "msisdn", "imeisv"))
    pcrf.wait(lambda: len(pcrf.requests("RAA") + pcrf.requests("ASA")) == 500, "all answers")
    wait_settled(pcscf)


def burst(count, *more):
    return run("pcscf-lab", "load", "register", "--count", count, *more, status=None)


def test_a_frozen_pcrf_holds_up_nobody(pcscf, peer, ue, far):
    """Its window closes, the library's sending blocks, and the library then drops the link."""
    for name in ("tcp_rmem", "tcp_wmem"):  # of this test's namespace
        Path("/proc/sys/net/ipv4", name).write_text("4096 16384 16384")
    pcrf = peer(Pcrf)
    pcscf.use_pcrf(timeout_ms=1, watchdog_seconds=600).start()
    pcrf.wait_linked(pcscf)
    pcrf.reading.clear()
    burst(1000)
    pcscf.wait_event("pcrf_down")
    ue.call(far).hang_up()
    pcrf.reading.set()
    pcrf.wait_linked(pcscf, 2)
    pcscf.reload(rx={"timeout_ms": 20000})
    assert_identified(probe(pcscf))
    wait_settled(pcscf)
    assert not pcrf.sessions


def test_a_link_that_breaks_in_a_burst_fills_no_queue_for_good(pcscf, pcrf):
    def reset_in_time(aar):
        pcrf.open(aar)
        if len(pcrf.accepted) == 300:
            pcrf.on_aar = None
            aar.link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            pcrf.hang_up()

    pcrf.on_aar = reset_in_time
    pcscf.start(rx={"timeout_ms": 30000})
    burst(1000, "--in-flight", 400)
    pcrf.wait_linked(pcscf, 2)
    wait_settled(pcscf)
    assert not pcrf.sessions
    assert_identified(probe(pcscf))


def test_nagles_algorithm_is_off(pcscf, pcrf):
    """With it, only one small segment could be unacknowledged."""
    pcscf.start(rx={"timeout_ms": 1})
    run("nft", "-f", "-", input="""table inet deaf { chain out {
        type filter hook output priority 0; tcp sport 3868 drop; }; }""")
    for _ in range(3):
        probe(pcscf)
    pcrf.wait(lambda: len(pcrf.requests("AAR")) == 3, "three unacknowledged requests")


def test_queries_beyond_the_limit_fail_at_once(pcscf, pcrf, peer):
    pcrf.silent = True
    pcscf.start(rx={"max_in_flight": 2, "timeout_ms": 60000})
    for host in ("192.0.2.21", "192.0.2.22"):
        peer(Ue, host).register()
    waiting = pcrf.expect("AAR"), pcrf.expect("AAR")
    assert probe(pcscf)["outcome"] == "overloaded"
    assert control(pcscf, command="status")["pcrfs"][0]["in_flight"] == 2
    pcrf.silent = False
    for aar in waiting:
        pcrf.answer(aar)
    wait_settled(pcscf)
    assert_identified(probe(pcscf))


def test_no_session_is_left_after_10000_flows_with_faults(pcscf, peer):
    class Faulty(Pcrf):
        def __init__(self, seed, breaks_at, **options):
            super().__init__(**options)
            self.chance, self.breaks_at, self.held = random.Random(seed), breaks_at, []

        def answer(self, aar):
            self.inbox.clear()
            luck = self.chance.random()
            if len(self.received) >= self.breaks_at:
                self.breaks_at += 9000
                self.hang_up()
            if luck < 0.06:
                code = self.chance.choice([3002, 3004, 5012, 5063, 5065])
                return self.reply(aar, self.answer_avps(aar, code), error=code < 4000)
            self.open(aar)
            offset = int.from_bytes(aar["Framed-IP-Address"], "big") & 0x3fffff
            avps = [*self.answer_avps(aar, 2001), *identities(f"0010101{offset:08}")]
            if luck < 0.08:
                self.held.append((aar, avps))
            elif luck > 0.09:
                self.reply(aar, avps)
            if luck > 0.98:
                self.send("ASR", self.about(aar, avp("Abort-Cause", self.chance.randrange(4))))
            if len(self.held) > 8:
                self.reply(*self.held.pop(0))

    shaky = peer(Faulty, 1, 4000)
    steady = peer(Faulty, 2, float("inf"), name="second.example.org", address=("127.0.0.2", 3868))
    pcscf.use_pcrf(timeout_ms=300, late_answer_ms=1000)
    pcscf.start({"pcrf second.example.org": {"address": "127.0.0.2"}},
                registration={"max_expires": 2}, log={"level": "error"})
    run("pcscf-lab", "load", "mix", "--count", 10000, "--ues", 500, "--timeout", 3000,
        "--answer", "127.0.0.1:5080", status=None, timeout=600)

    wait_settled(pcscf)
    assert len(shaky.accepted) + len(steady.accepted) > 5000
    assert len(shaky.requests("CER")) > 1
    shaky.wait(lambda: not shaky.sessions, "the end of all sessions")
    steady.wait_no_sessions()
