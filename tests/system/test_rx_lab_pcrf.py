"""pcscf-lab pcrf, as a scripted P-CSCF and a scripted gateway see it."""

import signal
import socket
import subprocess
import time

import pytest

from harness.diameter import GX, avp, framed, identities, raw_avp
from harness.diameter_peers import CELL, Client, features
from harness.process import ROOT, run

SUBSCRIBERS = """\
address,imsi,msisdn,imeisv,cell
10.0.0.1,001010000000001,+1 202 555 0100,9042015602576301,
10.0.0.2,001010000000002,,,2341512340ABCDEF
10.0.0.3,001010000000003,,,0010100000100000a101
10.0.0.0/16,001019900000000,12025500000,0012340099999903,
2001:db8:0:1::/64,001010000000064,,,
2001:db8:1::/48,001018800000000,,,
"""


@pytest.fixture
def lab(spawn, tmp_path):
    def start(*options):
        (tmp_path / "subscribers.csv").write_text(SUBSCRIBERS)
        return spawn("pcscf-lab", "pcrf", "--subscribers", "subscribers.csv", *options,
                     stdin=subprocess.PIPE, ready="event=ready")

    return start


def command(pcrf, line, event="command"):
    before = len(pcrf.events(event))
    pcrf.popen.stdin.write(line.encode() + b"\n")
    pcrf.popen.stdin.flush()
    return pcrf.wait_event(event, count=before + 1)


def query(client, address, *more, **options):
    return client.request("AAR", framed(address), avp("AF-Requested-Data", 1), *more, **options)


def who(aaa):
    numbers = {each["Subscription-Id-Type"]: each["Subscription-Id-Data"]
               for each in aaa.all("Subscription-Id")}
    equipment = aaa["User-Equipment-Info"]
    return numbers.get(1), numbers.get(0), equipment and equipment["User-Equipment-Info-Value"]


def test_identities_come_from_the_longest_prefix_and_count_up_within_it(lab, peer):
    lab()
    client = peer(Client)
    for address, expected in {
        "10.0.0.1": ("001010000000001", "12025550100", b"9042015602576301"),
        "10.0.0.2": ("001010000000002", None, None),
        "10.0.1.4": ("001019900000260", "12025500260", b"0012340100025903"),
        "2001:db8:0:1::abcd": ("001010000000064", None, None),
        "2001:db8:1:ff::1": ("001018800000255", None, None),
    }.items():
        aaa = query(client, address)
        assert (aaa.result, who(aaa)) == (2001, expected)

    unknown = query(client, "10.1.0.1")
    assert (unknown.result, unknown["Result-Code"]) == (5065, None)
    assert who(client.request("AAR", framed("10.0.0.1"))) == (None, None, None)


@pytest.mark.parametrize("form, octets", [
    ("imei", b"904201560257630"), ("padded", b"904201560257630F"),
    ("tbcd", bytes.fromhex("09 24 10 65 20 75 36 10")), ("none", None), ("extension", None)])
def test_encodings_of_the_imeisv(lab, peer, form, octets):
    lab("--imeisv", form)
    aaa = query(peer(Client), "10.0.0.1")
    assert who(aaa)[2] == octets
    if form == "extension":
        assert aaa["User-Equipment-Info-Extension"]["User-Equipment-Info-IMEISV"] == \
            b"9042015602576301"


def test_sessions_are_counted_until_their_str(lab, peer):
    pcrf = lab("--quiet")
    client = peer(Client)
    first, _ = query(client, "10.0.0.1"), query(client, "10.0.0.2")
    assert client.request("STR", session=first.session).result == 2001
    assert client.request("STR", session=first.session).result == 5002
    assert query(client, "10.0.0.1", avp("Rx-Request-Type", 1)).result == 5002
    pcrf.signal(signal.SIGUSR1)
    pcrf.wait_event("sessions", open=1, opened=2, ended=1)
    assert not pcrf.events("aar")


def test_it_misbehaves_on_command(lab, peer):
    pcrf = lab("--result", "3004")
    client = peer(Client)
    busy = query(client, "10.0.0.1")
    assert (busy.result, busy.flags & 0x20) == (3004, 0x20)

    command(pcrf, "silent")
    ignored = query(client, "10.0.0.1", wait=False)
    pcrf.wait_event("aar", result="silence")

    command(pcrf, "normal")
    command(pcrf, "delay 200")
    began = time.monotonic()
    assert query(client, "10.0.0.1").result == 2001
    assert time.monotonic() - began >= 0.19
    assert ignored not in [each.ids for each in client.received]

    for wrong in ("explode", "abort", "abort nobody", "abort all 9", "delay soon", "silent 1"):
        assert command(pcrf, wrong, "bad_command")["line"] == wrong


def test_it_sends_rar_and_asr_on_command(lab, peer):
    pcrf = lab()
    client = peer(Client)
    session = query(client, "10.0.0.2").session
    query(client, "10.0.0.1")

    assert command(pcrf, "lose 10.0.0.2 2")["sessions"] == "1"
    rar = client.expect("RAR")
    assert (rar.session, rar["Specific-Action"]) == (session, 2)
    assert rar["Flows"]["Media-Component-Number"] == 2
    command(pcrf, "handover 10.0.0.2")
    assert client.expect("ASR")["Abort-Cause"] == 3
    assert command(pcrf, "abort all")["sessions"] == "2"
    assert [client.expect("ASR")["Abort-Cause"] for _ in range(2)] == [0, 0]
    pcrf.wait_event("asa", count=3, result=2001)


@pytest.mark.parametrize("address, rat, octets", [
    ("10.0.0.2", 1004, "82 32F451 1234 32F451 00ABCDEF"),
    ("10.0.0.3", 1006, "89 00F110 000001 00F110 00000A1010"),
    ("10.0.0.1", 1004, "82 130014 0001 130014 0000A101")])
def test_it_reports_the_location(lab, peer, address, rat, octets):
    lab("--cell", "3104100001000A101")
    client = peer(Client)
    aaa = query(client, address, features(0x37), avp("Specific-Action", 12))
    assert (aaa["RAT-Type"], aaa["Supported-Features"]["Feature-List"]) == (rat, 0x33)
    assert client.expect("RAR")["3GPP-User-Location-Info"] == bytes.fromhex(octets)


def test_it_shows_the_media_and_keeps_a_peers_text_on_one_line(lab, peer):
    pcrf = lab()
    query(peer(Client), "10.0.0.1", avp(
        "Media-Component-Description", avp("Media-Component-Number", 1), avp("Media-Type", 5),
        avp("Flow-Status", 2), avp("Codec-Data", "uplink\noffer\nm=text 4000 RTP/AVP 98\n"),
        avp("Media-Sub-Component", avp("Flow-Number", 1),
            avp("Flow-Description", "permit\nevent=forged \x1b[2J"))))
    pcrf.wait_event("media", type="text", status="enabled", sdp="m=text 4000 RTP/AVP 98")
    pcrf.wait_event("flow", component=1, flow=1)
    assert "\x1b" not in pcrf.output and not pcrf.lines("^event=forged")


def test_a_gateway_teaches_it_over_gx(spawn, peer):
    spawn("pcscf-lab", "pcrf", ready="event=ready")
    gateway = peer(Client, name="smf.example.org", application=GX)
    client = peer(Client)

    def ccr(kind, number, *avps):
        cca = gateway.request("CCR", avp("CC-Request-Type", kind), avp("CC-Request-Number", number),
                              *avps, session="smf;1;1")
        assert (cca["CC-Request-Type"], cca["CC-Request-Number"]) == (kind, number)
        return cca.result

    assert ccr(2, 0) == 5002
    assert ccr(1, 0, raw_avp(1016, bytes(8), "VM"), framed("10.45.0.2"), framed("2001:db8:cafe::1"),
               *identities("001010000000007", "12025550107", bytes.fromhex("0924106520753610"))) \
        == 2001
    expected = ("001010000000007", "12025550107", b"9042015602576301")
    over_ipv4, over_ipv6 = query(client, "10.45.0.2"), query(client, "2001:db8:cafe::99")
    assert who(over_ipv4) == who(over_ipv6) == expected

    assert ccr(2, 1, framed("10.45.0.3"), avp("3GPP-User-Location-Info", CELL)) == 2001
    assert client.expect("ASR").session == over_ipv4.session
    assert query(client, "10.45.0.2").result == 5065
    assert who(query(client, "10.45.0.3", avp("Specific-Action", 12))) == expected
    assert client.expect("RAR")["3GPP-User-Location-Info"] == CELL

    assert ccr(3, 2) == 2001
    assert over_ipv6.session in [client.expect("ASR").session for _ in range(2)]
    assert query(client, "10.45.0.3").result == 5065

    # The gateway restarts, and gives an address out again without having ended its session.
    gateway.request("CCR", avp("CC-Request-Type", 1), framed("10.45.0.9"),
                    *identities("001010000000008"))
    former = query(client, "10.45.0.9")
    assert ccr(1, 0, framed("10.45.0.9"), *identities("001010000000009")) == 2001
    client.take(lambda m: m.name == "ASR" and m.session == former.session, "its abort")
    assert who(query(client, "10.45.0.9"))[0] == "001010000000009"
    assert ccr(3, 1) == 2001
    assert query(client, "10.45.0.9").result == 5065


@pytest.mark.parametrize("rows, complaint", [
    ("10.0.0.300,001010000000001", "is no address or prefix"),
    ("10.0.0.1,1.01E+12", ":2: "),
    ("10.0.0.1,001010000000001\n10.0.0.1,001010000000002", ":3: line 2 has this address already"),
    ("10.0.0.0/8,999999999999990", "more subscribers than can be numbered"),
    ("::/0,001010000000001", "more subscribers than can be numbered")])
def test_a_wrong_row_is_named(tmp_path, rows, complaint):
    (tmp_path / "s.csv").write_text(f"address,imsi\n{rows}\n")
    assert complaint in run("pcscf-lab", "pcrf", "--subscribers", tmp_path / "s.csv",
                            status=1).stderr


def test_the_example_file_is_read():
    listed = run("pcscf-lab", "pcrf", "--check", "--subscribers", ROOT / "conf/subscribers.csv")
    assert "127.64.0.0/10 imsi=001010100000000" in listed.stdout


def test_a_port_in_use_is_an_error(lab):
    lab()
    assert "Address already in use" in run("pcscf-lab", "pcrf", status=1).stderr


class SlowToAnswerWatchdogs(Client):
    slow, held = True, None

    def _arrive(self, message, link):
        with self.changed:
            if message.name == "DWR" and self.slow:
                self.held = message, link
                self.changed.notify_all()
            else:
                super()._arrive(message, link)

    def catch_up(self):
        self.slow = False
        self._arrive(*self.held)


def test_a_client_that_comes_back_and_asks_at_once_is_answered(lab, peer):
    """The link is then still reopening (RFC 3539 3.4.1), and freeDiameter drops answers."""
    pcrf = lab()
    first = peer(Client)
    assert query(first, "10.0.0.1").result == 2001
    first.link.shutdown(socket.SHUT_WR)
    first.wait(lambda: first.link is None, "the PCRF to close the link")

    second = peer(SlowToAnswerWatchdogs)
    second.wait(lambda: second.held, "a watchdog")
    ids = query(second, "10.0.0.2", session="client.example.org;2;1", wait=False)
    pcrf.wait_event("aar", count=2)
    second.catch_up()
    assert second.take(lambda message: message.ids == ids, "the answer").result == 2001
