"""Whatever was promised before a kill -9 holds after it."""

import contextlib
import ipaddress
import itertools
import random
import re
import shutil
import socket
import struct

from harness.daemons import Pcscf
from harness.network import ACCESS
from harness.ops import Site, query
from harness.process import run
from harness.wait import PATIENCE, wait_for

ROUNDS = 100
IN_FLIGHT = 32
IP_PKTINFO = 8


class Crowd:
    """Phones that each register once, from an address of their own, through one socket."""

    addresses = ipaddress.ip_network("127.64.0.0/10")
    first_imsi = 1010100000000
    home = "ims.mnc001.mcc001.3gppnetwork.org"

    def __init__(self, udp):
        self.udp = udp
        self.udp.bind(("", 0))
        self.numbers = itertools.count(1)
        self.accepted = set()

    def phone(self, number):
        return str(self.addresses[number]), f"{self.first_imsi + number:015}"

    def register_another(self):
        number = next(self.numbers)
        address, imsi = self.phone(number)
        sent_by = f"{address}:{self.udp.getsockname()[1]}"
        request = (f"REGISTER sip:{self.home} SIP/2.0\r\n"
                   f"Via: SIP/2.0/UDP {sent_by};branch=z9hG4bK{number}\r\n"
                   f"From: <sip:{imsi}@{self.home}>;tag=1\r\nTo: <sip:{imsi}@{self.home}>\r\n"
                   f"Call-ID: {number}\r\nCSeq: 1 REGISTER\r\nMax-Forwards: 70\r\n"
                   f"Contact: <sip:{sent_by};sos>\r\nExpires: 3600\r\nContent-Length: 0\r\n\r\n")
        source = struct.pack("i4s4x", 0, socket.inet_aton(address))
        self.udp.sendmsg([request.encode()], [(socket.IPPROTO_IP, IP_PKTINFO, source)], 0, ACCESS)

    def receive(self):
        response = self.udp.recv(65536).decode()
        assert response.startswith("SIP/2.0 200"), response
        self.accepted.add(self.phone(int(re.search(r"\nCall-ID: (\d+)", response)[1])))

    def keep_busy(self, answers):
        """Returns after so many answers, with the daemon still at work on the others."""
        self.udp.settimeout(PATIENCE)
        for _ in range(IN_FLIGHT):
            self.register_another()
        for _ in range(answers):
            self.receive()
            self.register_another()

    def receive_the_rest(self):
        self.udp.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                self.receive()


def test_no_registration_that_got_200_is_lost(pcscf, spawn, tmp_path):
    subscribers = tmp_path / "subscribers.csv"
    subscribers.write_text(f"address,imsi\n{Crowd.addresses},{Crowd.first_imsi:015}\n")
    spawn("pcscf-lab", "pcrf", "--subscribers", subscribers, "--quiet", ready="ready")
    pcscf.use_pcrf()
    chance = random.Random(1)

    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        crowd = Crowd(udp)
        for _ in range(ROUNDS):
            pcscf.start().wait_event("pcrf_up")
            crowd.keep_busy(chance.randint(1, 60))
            pcscf.kill()
            crowd.receive_the_rest()

    served = {(row["ue_address"], row["imsi"]) for row in pcscf.start().ctl("registrations")}
    assert len(crowd.accepted) >= ROUNDS and crowd.accepted - served == set()
    assert query(pcscf, "PRAGMA integrity_check") == [("ok",)]


def wait_for_stored_calls(pcscf, count):
    """A call that still rings has a row too, for its Rx session, but no dialog in it."""
    dialogs = "SELECT id FROM calls WHERE json_extract(state, '$.relay') IS NOT NULL"
    wait_for(lambda: len(query(pcscf, dialogs)) == count, f"{count} stored calls")


def test_a_call_goes_on_and_its_rx_session_is_ended(pcscf, peer, far):
    site = Site(pcscf, peer).start()
    registered = [site.register(1), site.register(2)]
    calls = [phone.call(far) for phone in (*registered, site.phone(3), site.phone(4))]
    wait_for_stored_calls(pcscf, 4)
    pcscf.kill()
    site.start()

    assert {row["call_id"] for row in pcscf.ctl("calls")} == {call.sent.call_id for call in calls}
    for call, by in zip(calls, itertools.cycle(["caller", "callee"])):
        call.caller.exchange(call.callee, "UPDATE")
        call.callee.exchange(call.caller, "INVITE")
        call.hang_up(by)
    for phone in registered:
        phone.expect(200, to=phone.register(expires=0))
    site.pcrf.wait_no_sessions()
    wait_for(lambda: not query(pcscf, "SELECT id FROM calls"), "the calls' rows to go")


def test_a_registration_that_ended_stays_ended(pcscf, peer):
    site = Site(pcscf, peer).start()
    phone = site.register(1)
    site.register(2)
    phone.expect(200, to=phone.register(expires=0))
    pcscf.kill()
    assert site.start().served() == [2]


def test_a_binding_that_expires_meanwhile_has_its_rx_session_ended(pcscf, peer):
    site = Site(pcscf, peer).start()
    site.register(1, expires=2)
    pcscf.kill()
    wait_for(lambda: site.stored() == [], "the binding to expire")
    assert site.start().served() == []
    site.pcrf.wait(lambda: not site.pcrf.sessions, "the session's end")
    wait_for(lambda: not query(pcscf, "SELECT id FROM bindings"), "the binding's row to go")


def test_a_standby_with_the_address_and_the_files_takes_over(pcscf, peer, far, spawn, tmp_path):
    """The copy stands for a mirrored disk. It names another boot, as another machine's would."""
    site = Site(pcscf, peer).start()
    registered = site.register(1)
    call = site.phone(2).call(far)
    wait_for_stored_calls(pcscf, 1)
    pcscf.kill()

    (tmp_path / "standby").mkdir()
    standby = site.pcscf = Pcscf(spawn, tmp_path / "standby").use_pcrf()
    for suffix in ("", "-wal"):
        shutil.copy(f"{pcscf.database}{suffix}", standby.directory)
    run("sqlite3", standby.database, "UPDATE clock SET boot = 'another', boot_at_ms = 0")
    site.start()

    call.hang_up("callee")
    again = registered.call(far)
    assert "+12025550101" in again.invite["P-Asserted-Identity"]
    assert standby.ctl("attempts")[-1]["user_kind"] == "local-emergency"
    again.hang_up()
    registered.expect(200, to=registered.register(expires=0))
    site.pcrf.wait_no_sessions()


def test_in_a_pool_another_p_cscf_identifies_the_caller(pcscf, peer, far, spawn, tmp_path):
    site = Site(pcscf, peer).start()
    phone = site.register(1)
    pcscf.kill()

    (tmp_path / "other").mkdir()
    site.pcscf = Pcscf(spawn, tmp_path / "other").use_pcrf(identity="pcscf2.example.org")
    site.start(sip={"access": "127.0.0.2:5060", "core": "127.0.0.2:5070"})
    moved = site.phone(1, port=5064, proxy=("127.0.0.2", 5060))
    assert moved.host == phone.host and site.served() == []
    assert "+12025550101" in moved.call(far).invite["P-Asserted-Identity"]
    moved.expect(200, to=moved.register())
