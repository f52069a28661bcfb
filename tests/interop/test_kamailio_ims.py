"""pcscf in place of the P-CSCF of docker_open5gs, as docs/guides/kamailio.md sets it up."""

import base64
import configparser
import contextlib
import sqlite3
import subprocess

import pytest

from harness import lab, network, process
from harness.checks import alternative_service, relayed
from harness.manual import Page
from harness.network import hostport
from harness.ops import query
from harness.peers import Call, Dialog, FarEnd, Ue
from harness.sip import address_of, sdp, token
from harness.wait import PATIENCE, wait_for
from real import folder_of
from real.kamailio_ims import ImsCore

GUIDE = process.ROOT / "docs/guides/kamailio.md"
SMS = "application/vnd.3gpp.sms"


@pytest.fixture(scope="module")
def core(isolated_session, tmp_path_factory):
    """One core serves all scenarios, each of which has subscribers of its own."""
    folders = (folder_of("DOCKER_OPEN5GS_DIR", "a checkout of docker_open5gs"),
               folder_of("PYHSS_DIR", "a checkout of PyHSS 1.0.2"))
    network.isolate()
    group = process.Group(tmp_path_factory.mktemp("core"))
    try:
        yield ImsCore(*folders, group.spawn, group.directory).start()
    finally:
        group.stop()


@pytest.fixture(autouse=True)
def isolated_test(core):
    """The scenarios stay in the core's namespace."""


@pytest.fixture(autouse=True)
def in_front_of_the_core(core, pcscf):
    """With the guide's file, in which there is no E-CSCF."""
    guide = configparser.ConfigParser(inline_comment_prefixes=";")
    guide.read_string(next(block.text for block in Page(GUIDE).blocks if "whole" in block.marks))
    pcscf.launcher = core.launcher
    pcscf.configure({name: guide[name] for name in ("sip", "network", "core")}, emergency=None)


class Phone(Ue):
    """A scripted phone with a SIM that the HSS knows."""

    def __init__(self, core, sim=None):
        self.sim = sim or core.new_subscriber()
        number = int(self.sim.imsi[-2:])
        super().__init__(f"192.0.2.{100 + number}", proxy=(core.env["PCSCF_IP"], 5060),
                         imsi=self.sim.imsi, imei=f"00123456-7890{number:02}-0", home=core.domain)
        self.instance += ";+g.3gpp.smsip"

    def enrol(self, sos=False, expires=600000):
        """Registers with AKA, and returns the 200."""
        first = self.register({"Authorization": self.authorization()}, sos, expires)
        challenge = lab.digest_params(self.expect(401, to=first)["WWW-Authenticate"])
        assert challenge["algorithm"] == "AKAv1-MD5" and not {"ck", "ik"} & set(challenge)
        return self.expect(200, to=self.register({"Authorization": self._answer(challenge)},
                                                 sos, expires))

    def _answer(self, challenge):
        params = {"username": self.identity[4:], "realm": challenge["realm"],
                  "uri": f"sip:{self.home}", "nonce": challenge["nonce"], "cnonce": token(),
                  "qop": "auth", "nc": "00000001", "algorithm": challenge["algorithm"]}
        sim = lab.Milenage(bytes.fromhex(self.sim.key), bytes.fromhex(self.sim.opc),
                           base64.b64decode(challenge["nonce"])[:16])
        params["response"] = lab.digest(params, sim.res)
        return "Digest " + ", ".join(
            f"{name}={value}" if name in ("qop", "nc", "algorithm") else f'{name}="{value}"'
            for name, value in params.items())

    def as_tel(self):
        """The fields of a phone that goes by its tel URI, as Samsung's do."""
        return {"From": f"<{self.sim.tel}>;tag={token()}",
                "P-Preferred-Identity": f"<{self.sim.tel}>"}


@pytest.fixture
def phone(core, peer):
    """phone() makes a registered Phone."""
    def make():
        made = peer(Phone, core)
        made.enrol()
        return made

    return make


def lab_ue(core, sim, *words):
    return ["pcscf-lab", "ue", "--pcscf", f"{core.env['PCSCF_IP']}:5060", "--imsi", sim.imsi,
            "--source", f"192.0.2.{100 + int(sim.imsi[-2:])}", "--timeout", int(1000 * PATIENCE),
            *words]


def aka(sim):
    return "--key", sim.key, "--opc", sim.opc


def kinds(pcscf):
    return sorted(binding["kind"] for binding in pcscf.ctl("registrations"))


def wait_subscribed(pcscf, count=1):
    """Until the S-CSCF has listed that many of the contacts in a NOTIFY."""
    wait_for(lambda: query(pcscf, "SELECT count(*) FROM bindings "
                                  "WHERE json_extract(subscription, '$.listed')") == [(count,)],
             "the reg event")


@pytest.mark.parametrize("scheme, transport", [("aka", "udp"), ("aka", "tcp"), ("digest", "udp")])
def test_registration_refresh_and_deregistration(core, pcscf, spawn, scheme, transport):
    sim = core.new_subscriber()
    pcscf.start()
    secret = aka(sim) if scheme == "aka" else ("--password", sim.key)
    ue = spawn(*lab_ue(core, sim, *secret, "--transport", transport, "register", "subscribe",
                       "pause", "register", "deregister"), stdin=subprocess.PIPE)
    wait_subscribed(pcscf)
    wait_for(lambda: pcscf.ctl("status", status=None)["counts"]["other_requests"], "its SUBSCRIBE")
    [binding] = pcscf.ctl("registrations")
    assert (binding["msisdn"], binding["default_identity"]) == (sim.msisdn, sim.sip)
    assert pcscf.ctl("calls") == []
    assert "accepted the registration" in pcscf.ctl_text("explain", sim.msisdn)
    lab.type_line(ue)
    ue.wait()
    assert [each["reason"] for each in pcscf.events("binding_ended")] == ["deregistered"]


def test_the_icscf_is_found_by_the_home_domain(core, pcscf, phone):
    """The domain has NAPTR and SRV records, and no address."""
    pcscf.start(core={"icscf": f"sip:{core.domain}"})
    alice, bob = phone(), phone()
    alice.call(bob, bob.sim.sip).hang_up()


def qos(local, remote):
    return (f"a=curr:qos local {local}\r\na=curr:qos remote {remote}\r\n"
            "a=des:qos mandatory local sendrecv\r\na=des:qos mandatory remote sendrecv\r\n")


def test_a_call_with_preconditions(pcscf, phone):
    pcscf.start()
    alice, bob = phone(), phone()
    sent = alice.invite(bob.sim.sip, {**alice.as_tel(), "Supported": "100rel, precondition"},
                        sdp(alice.host, extra=qos("none", "none")))
    invite = bob.expect("INVITE")
    assert (invite.uris("P-Asserted-Identity"), invite.body) == ([alice.sim.sip], sent.body)
    progress = bob.respond(invite, 183, {"Require": "100rel, precondition", "RSeq": 1},
                           sdp(bob.host, extra=qos("none", "none")))
    caller = Dialog(alice, sent, alice.expect(183, to=sent), caller=True)
    callee = Dialog(bob, invite, progress, caller=False)
    caller.exchange(callee, "PRACK", {"RAck": "1 1 INVITE"})
    update = caller.exchange(callee, "UPDATE", body=sdp(alice.host, extra=qos("sendrecv", "none")),
                             answer=sdp(bob.host, extra=qos("sendrecv", "sendrecv")))
    assert b"a=curr:qos local sendrecv" in update.body
    bob.respond(invite, 180)
    bob.respond(invite, 200)
    assert alice.expect(200, to=sent)["From"] == sent["From"]
    caller.request("ACK")
    bob.expect("ACK")

    pcscf.restart()
    assert callee.exchange(caller, "BYE")["To"] == sent["From"]
    wait_for(lambda: pcscf.ctl("calls") == [], "both halves of the call to end")


@pytest.mark.parametrize("rewrite_from", [True, False])
def test_a_phone_can_give_a_false_caller_id_only_if_from_is_left_alone(pcscf, phone, rewrite_from):
    pcscf.start(core={"rewrite_from": rewrite_from})
    alice, bob = phone(), phone()
    forged = f"sip:2025550199@{alice.home}"
    for display in ("", f'"<{alice.sim.sip}>=" '):
        invite = relayed(alice, bob, bob.sim.sip, {"From": f"{display}<{forged}>;tag=1"})
        assert invite.uris("P-Asserted-Identity") == [alice.sim.sip if rewrite_from else forged]


def sms_address(number):
    """An international number, as TS 24.011 and TS 23.040 pack it."""
    digits = number + "f" * (len(number) % 2)
    return b"\x91" + bytes.fromhex("".join(b + a for a, b in zip(digits[::2], digits[1::2])))


def sms_submit(reference, number, packed_text, length):
    """An RP-DATA with an SMS-SUBMIT in it."""
    centre = sms_address("12025550000")
    tpdu = bytes([0x01, reference, len(number), *sms_address(number), 0, 0, length]) + packed_text
    return bytes([0x00, reference, 0, len(centre), *centre, len(tpdu)]) + tpdu


def test_an_sms_is_acknowledged_and_delivered(pcscf, phone):
    hello = bytes.fromhex("e8329bfd06")  # in the GSM alphabet
    pcscf.start()
    alice, bob = phone(), phone()
    sent = alice.request("MESSAGE", "tel:+12025550000", {**alice.as_tel(), "Content-Type": SMS},
                         sms_submit(42, bob.sim.msisdn, hello, 5))
    alice.expect(202, to=sent)
    acknowledgement = alice.expect("MESSAGE")
    alice.respond(acknowledgement, 200)
    assert (acknowledgement["Content-Type"], acknowledgement.body[:2]) == (SMS, bytes([0x03, 42]))
    delivery = bob.expect("MESSAGE")
    bob.respond(delivery, 200)
    assert hello in delivery.body or delivery.body == b"hello"


def deregister_in_the_core(core, pcscf, ue):
    core.control("scscf", "regscscf.dereg_impu", ue.sim.sip)
    pcscf.wait_event("binding_ended", reason="deregistered-by-core")
    ue.expect(403, to=ue.invite(ue.sim.sip))


def test_the_network_deregisters_a_phone(core, pcscf, phone):
    pcscf.start()
    alice = phone()
    wait_subscribed(pcscf)
    deregister_in_the_core(core, pcscf, alice)


def restart_with(pcscf, subscription):
    """The stored subscription is changed to the value of that SQL expression meanwhile."""
    pcscf.stop()
    with contextlib.closing(sqlite3.connect(pcscf.database)) as database, database:
        database.execute(f"UPDATE bindings SET subscription = {subscription}")
    pcscf.start()


def test_the_scscf_notifies_a_subscription_that_was_refreshed(core, pcscf, phone):
    def saved(key):
        return query(pcscf, f"SELECT json_extract(subscription, '$.{key}') FROM bindings")[0][0]

    pcscf.start()
    alice = phone()
    wait_subscribed(pcscf)
    call_id = saved("call_id")
    restart_with(pcscf, "json_set(subscription, '$.refresh_at', 0)")
    wait_for(lambda: saved("refresh_at"), "the refresh")
    assert saved("call_id") == call_id and not pcscf.events("subscription_failed")
    deregister_in_the_core(core, pcscf, alice)


def test_the_scscf_notifies_a_subscription_that_was_made_anew(core, pcscf, phone):
    """It has the same Contact as the one before, by which Kamailio knows a subscriber."""
    pcscf.start()
    alice = phone()
    wait_subscribed(pcscf)
    restart_with(pcscf, "'{}'")
    wait_subscribed(pcscf)
    deregister_in_the_core(core, pcscf, alice)


def test_a_phone_that_registers_with_a_restarted_scscf_is_subscribed_to(core, pcscf, phone, peer):
    pcscf.start()
    alice = phone()
    wait_subscribed(pcscf)
    core.start_scscf()
    alice.close()
    alice = peer(Phone, core, alice.sim)
    alice.enrol()
    wait_subscribed(pcscf)
    deregister_in_the_core(core, pcscf, alice)


class Psap(FarEnd):
    """It sends its own calls to the I-CSCF, and the requests within them along their route."""

    def send(self, message, flow=None):
        if not message.status and "Route" in message:
            flow = self.open(remote=address_of(message.uris("Route")[0]))
        return super().send(message, flow)


@pytest.fixture
def psap(core, pcscf, ecscf, peer):
    """A scripted PSAP behind our E-CSCF."""
    ecscf.start(sip={"trusted": [core.env["PCSCF_IP"], "127.0.0.1"]})
    pcscf.configure(emergency={"ecscf": f"sip:{hostport(network.ECSCF)}"})
    return peer(Psap, port=5102, proxy=(core.env["ICSCF_IP"], 4060))


def call_back(psap, identity):
    return psap.request("INVITE", identity, {"Priority": "psap-callback"}, sdp(psap.host))


@pytest.mark.parametrize("emergency_registration", [False, True])
def test_an_emergency_call_and_its_callback(pcscf, phone, psap, emergency_registration):
    pcscf.start()
    alice = phone()
    if emergency_registration:
        alice.enrol(sos=True)
    call = alice.call(psap, headers=alice.as_tel())
    assert sorted(call.invite.uris("P-Asserted-Identity")) == [alice.sim.sip, alice.sim.tel]
    call.hang_up()

    callback = Call(psap, call_back(psap, alice.sim.sip), alice, body=sdp(alice.host))
    assert callback.invite.uri.endswith(";sos") == emergency_registration
    callback.hang_up()
    pcscf.wait_event("attempt", reason="callback", status=200)
    psap.expect(403, to=call_back(psap, alice.sim.tel))


def test_without_an_ecscf_the_phone_is_sent_to_another_domain(pcscf, phone):
    pcscf.start()
    alice = phone()
    assert alternative_service(alice.expect(380, to=alice.invite()))["type"] == "emergency"


def contacts_that_ring(caller, callee, count):
    sent = caller.invite(callee.sim.sip, caller.as_tel())
    invites = [callee.expect("INVITE") for _ in range(count)]
    for invite in invites:
        callee.respond(invite, 486)
    caller.expect(486, to=sent)
    return sorted(invite.uri for invite in invites)


def test_with_one_contact_an_emergency_registration_displaces_the_normal_one(pcscf, phone):
    pcscf.start()
    alice, bob = phone(), phone()
    wait_subscribed(pcscf, 2)
    alice.enrol(sos=True)
    assert contacts_that_ring(bob, alice, 1) == [f"{alice.uri};sos"]
    alice.enrol(sos=True, expires=0)
    pcscf.wait_event("binding_ended", kind="normal", reason="deregistered-by-core")
    assert bob.final(bob.invite(alice.sim.sip, bob.as_tel())).status >= 400


def test_with_two_contacts_the_normal_registration_stays(core, pcscf, phone):
    core.start_scscf(contacts=2)
    try:
        pcscf.start()
        alice, bob = phone(), phone()
        alice.enrol(sos=True)
        assert contacts_that_ring(bob, alice, 2) == [alice.uri, f"{alice.uri};sos"]
        alice.enrol(sos=True, expires=0)
        assert contacts_that_ring(bob, alice, 1) == [alice.uri]
        assert kinds(pcscf) == ["normal", "normal"]
    finally:
        core.start_scscf()
