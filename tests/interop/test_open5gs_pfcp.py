"""Identities that are learned from the PFCP between the real SMF and UPF."""

import socket
import struct
import time

import pytest

from harness import pfcp
from harness.network import add_address, ip
from harness.ops import METRICS, query, samples
from harness.peers import IMEISV, IMSI, MSISDN, Ue
from harness.pfcp import owner, status, user
from harness.wait import wait_for
from real.open5gs import IDENTITIES_FDX, SMF, UPF, VOICE

USER = {"imsi": IMSI, "msisdn": MSISDN, "imeisv": IMEISV}


def watch(pcscf, interface="lo"):
    return pcscf.start(identities={"pfcp": interface, "smf": SMF}, metrics={"listen": METRICS})


def start_again(process, spawn):
    """Kills it, and runs the same command line again."""
    process.kill()
    return spawn(*process.popen.args[3:], ready=r"initialize\.\.\.done")


@pytest.mark.parametrize("interface", ["lo", "any"])
def test_sessions_are_followed_from_attach_to_detach(open5gs, sgw, pcscf, interface):
    watch(pcscf, interface)
    open5gs.start()
    both = sgw.attach(kind="ipv4v6")
    six = sgw.attach(**user(2), kind="ipv6", apn="sos")
    bare = sgw.attach(imsi=user(3)["imsi"], msisdn=None, imeisv=None)
    assert owner(pcscf, both.address) == owner(pcscf, both.address6) == USER
    assert owner(pcscf, six.address6) == user(2)
    assert owner(pcscf, bare.address) == {"imsi": user(3)["imsi"]}

    sgw.detach(both)
    assert owner(pcscf, both.address) == owner(pcscf, both.address6) == {}
    sgw.attach(**user(4), address=both.address)
    assert owner(pcscf, both.address) == user(4)
    assert (status(pcscf)["sessions"], status(pcscf)["last_gap"]) == (3, None)


def test_the_imei_check_holds_through_a_call_and_a_restart(open5gs, sgw, pcscf, peer, far):
    open5gs.start(extensions=[IDENTITIES_FDX])
    watch(open5gs.link(pcscf))
    pdn = sgw.attach()
    add_address(pdn.address)
    ue, liar = peer(Ue, pdn.address), peer(Ue, pdn.address, 5064, imei="00123456-789013-0")
    call = ue.call(far)
    sgw.wait_bearer(pdn, VOICE)
    call.hang_up()
    sgw.wait_no_bearers(pdn)
    assert (status(pcscf)["sessions"], status(pcscf)["last_gap"]) == (1, None)

    pcscf.restart()
    liar.expect(403, to=liar.register())
    ue.expect(200, to=ue.register())
    assert query(pcscf, "SELECT imsi, msisdn, imeisv FROM registrations") == [tuple(USER.values())]
    assert "IMSI from pcrf, MSISDN from pcrf, IMEISV from pfcp" in pcscf.ctl_text("explain", IMSI)
    sgw.detach(pdn)
    assert status(pcscf)["sessions"] == 0


def test_a_restarted_upf_gets_its_sessions_back_and_a_restarted_smf_has_none(open5gs, sgw, pcscf,
                                                                             spawn):
    watch(pcscf)
    open5gs.start()
    started = int(time.time())
    pdn = sgw.attach()
    wait_for(lambda: int(time.time()) > started, "a new second, for new Recovery Time Stamps")

    start_again(open5gs.upf, spawn)
    pcscf.wait_event("pfcp_sessions_ended", cause="upf-restarted")
    wait_for(lambda: owner(pcscf, pdn.address) == USER, "the restoration")

    start_again(open5gs.smf, spawn)
    pcscf.wait_event("pfcp_sessions_ended", cause="smf-restarted")
    assert owner(pcscf, pdn.address) == {}


def test_a_user_who_writes_pfcp_through_the_upf_is_not_believed(open5gs, sgw, pcscf, capture):
    """The UPF drops a forged source address, so pcscf is told that the user's own is an SMF's."""
    forger = "10.45.0.99"
    pcscf.start(identities={"pfcp": "any", "smf": [SMF, forger]}, metrics={"listen": METRICS})
    open5gs.start()
    ip("link set ogstun up")
    victim = sgw.attach()
    sgw.attach(**user(2), address=forger)
    answers = capture.fields("pfcp.msg_type == 51", "pfcp.f_teid.teid")
    teid = int(answers[-1]["pfcp.f_teid.teid"][0], 16)

    def through_tunnel(source, destination, payload):
        [packet] = pfcp.ip_packets(source, destination, payload)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            sock.sendto(struct.pack("!BBHI", 0x30, 0xff, len(packet), teid) + packet, (UPF, 2152))

    core = pfcp.Core(forger, "192.0.2.66", through_tunnel)
    core.from_smf(pfcp.Session(core, victim.address, user(2)).request())
    wait_for(lambda: samples()['pcscf_pfcp_ignored_packets_total{reason="tunnel"}'], "the forgery")
    assert owner(pcscf, victim.address) == USER
