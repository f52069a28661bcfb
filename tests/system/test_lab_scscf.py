"""pcscf-lab scscf: first behind a scripted P-CSCF, then behind the real one."""

import base64
import json
import re
import subprocess
from xml.etree import ElementTree

import pytest

from harness import lab
from harness.network import CORE, ICSCF, UE, hostport
from harness.peers import HOME, IMSI, Call, Dialog, Peer
from harness.process import run
from harness.sip import sdp, token
from harness.sipp import Sipp

NUMBER = "tel:+12025550103"
DEFAULT = f"sip:+12025550103@{HOME};user=phone"
AKA_IMSI = "001010000000002"
AKA_K, AKA_OPC = bytes(range(16)), bytes(range(16, 32))
AKA_USER = ("--imsi", AKA_IMSI, "--key", AKA_K.hex(), "--opc", AKA_OPC.hex())
DIGEST_USER = ("--imsi", IMSI, "--password", "secret")
NORMAL = "sip:phone@192.0.2.10"
SOS = "sip:phone@192.0.2.11;sos"
INSTANCE = ';+sip.instance="<urn:gsma:imei:00123456-789012-0>"'
CALLBACK = {"Priority": "psap-callback"}


class Edge(Peer):
    """A P-CSCF with a phone behind it, which has the digest subscriber's password."""

    def __init__(self):
        super().__init__(*CORE, ICSCF)

    def path(self, contact):
        return f"sip:{'sos' if 'sos' in contact else 'normal'}@{hostport(CORE)};lr"

    def send_register(self, contact, headers=None, params=INSTANCE, imsi=IMSI):
        return self.final(self.request("REGISTER", f"sip:{HOME}", {
            "To": f"<sip:{imsi}@{HOME}>", "Contact": contact and f"<{contact}>{params}",
            "Path": f"<{self.path(contact or '')}>", "Require": "path", "Supported": "gruu",
            "Expires": 600000, **(headers or {})}))

    def credentials(self, challenge=None, password="secret", imsi=IMSI, **more):
        params = {"username": f"{imsi}@{HOME}", "realm": HOME, "uri": f"sip:{HOME}", "nonce": "",
                  "response": "", **{k.replace("_", "-"): v for k, v in more.items()}}
        if challenge:
            params["nonce"] = lab.digest_params(challenge["WWW-Authenticate"])["nonce"]
            params = {"qop": "auth", "nc": "00000001", "cnonce": token(), **params}
            params["response"] = lab.digest(params, password)
        return {"Authorization": "Digest " + ", ".join(f'{k}="{v}"' for k, v in params.items())}

    def register(self, contact, headers=None, params=INSTANCE):
        challenge = self.send_register(contact, headers, params)
        assert challenge.status == 401
        response = self.send_register(contact, {**self.credentials(challenge), **(headers or {})},
                                      params)
        assert response.status == 200
        return response

    def contacts(self):
        return sorted(self.register(None).uris("Contact"))

    def subscribe(self, asserted=None, status=200):
        sent = self.request("SUBSCRIBE", DEFAULT, {
            "Event": "reg", "Expires": 600,
            "P-Asserted-Identity": f"<{asserted or self.path(NORMAL)}>"})
        return sent, self.expect(status, to=sent)

    def notified(self):
        """The subscription's state, and each contact of the default identity with its event."""
        notify = self.expect("NOTIFY")
        self.respond(notify, 200)
        registration = ElementTree.fromstring(notify.body).find(
            f"{{urn:ietf:params:xml:ns:reginfo}}registration[@aor='{DEFAULT}']")
        return (notify["Subscription-State"].split(";")[0],
                {c.findtext("{*}uri"): (c.get("state"), c.get("event")) for c in registration})


@pytest.fixture
def edge(peer):
    return peer(Edge)


@pytest.fixture
def scscf(spawn):
    return lab.start_scscf(spawn)


@pytest.fixture
def caller(peer):
    return peer(Peer, "127.0.0.1", 5101, ICSCF)


# TS 24.229 5.4.8.2

def test_new_emergency_contact_replaces_the_old_and_no_normal_one(scscf, edge):
    other = "sip:phone@192.0.2.12;sos"
    edge.register(NORMAL)
    edge.register(SOS)
    challenge = edge.send_register(other, params="")
    assert edge.send_register(other, edge.credentials(challenge, "wrong"), "").status == 403
    assert edge.contacts() == [NORMAL, SOS]
    edge.register(other, params="")
    assert edge.contacts() == [NORMAL, other]
    edge.register(NORMAL, {"Expires": 0})
    assert edge.contacts() == [other]


@pytest.mark.parametrize("protection, status", [("yes", 200), ("tls-yes", 200),
                                                ("ip-assoc-yes", 200), ("no", 401)])
def test_protected_register_is_identified_by_both_identities(scscf, edge, protection, status):
    own = edge.credentials(integrity_protected=protection)
    assert edge.send_register(SOS, own).status == 401
    edge.register(SOS)
    assert edge.send_register(SOS, own).status == status
    another = edge.credentials(imsi=AKA_IMSI, integrity_protected=protection)
    assert edge.send_register(SOS, another).status == 403


PRIVATE = {"P-Private-Network-Indication": "example.org"}


def access(flags):
    return {"P-Access-Network-Info": f"3GPP-E-UTRAN;utran-cell-id-3gpp=0010100010000001{flags}"}


@pytest.mark.parametrize("options, routed", [
    ([], []), (["--route-private"], [PRIVATE]),
    (["--route-same-country"], [access(";network-provided;same-country")])])
def test_service_route_only_under_the_stated_conditions(spawn, edge, options, routed):
    lab.start_scscf(spawn, *options)
    cases = [{}, PRIVATE, access(";network-provided"), access(";same-country"),
             access(";network-provided;same-country")]
    assert [each for each in cases if "Service-Route" in edge.register(SOS, each)] == routed
    assert edge.register(NORMAL)["Service-Route"] == "<sip:orig@127.0.0.1:5090;lr>"


@pytest.mark.parametrize("mark", ["sos", "reg-type=sos"])
def test_mark_is_echoed_in_contact_and_public_gruu_with_no_temporary_one(scscf, edge, mark):
    assert "temp-gruu" in edge.register(NORMAL).params("Contact")
    response = edge.register(f"{NORMAL};{mark}")
    params = response.params("Contact")
    assert response.uris("Contact") == [f"{NORMAL};{mark}"]
    assert re.fullmatch(rf'"{re.escape(DEFAULT)};gr=urn:uuid:[0-9a-f-]{{36}};{mark}"',
                        params["pub-gruu"])
    assert set(params) == {"+sip.instance", "expires", "pub-gruu"}
    assert response.uris("P-Associated-URI") == [DEFAULT, NUMBER]


def test_callback_takes_the_emergency_path_and_other_calls_do_not(scscf, edge, caller):
    stored = edge.register(SOS, params=f'{INSTANCE};audio;+g.3gpp.icsi-ref="a,b"')
    assert stored.params("Contact")["+g.3gpp.icsi-ref"] == '"a,b"'
    assert stored.uris("Path") == [edge.path(SOS)]
    caller.expect(480, to=caller.request("INVITE", NUMBER))
    normal = edge.register(NORMAL).params("Contact")

    for uri, headers, contact in [(NUMBER, CALLBACK, SOS), (NUMBER, {}, NORMAL),
                                  (stored.params("Contact")["pub-gruu"].strip('"'), {}, SOS),
                                  (normal["pub-gruu"].strip('"'), {}, NORMAL),
                                  (normal["temp-gruu"].strip('"'), {}, NORMAL)]:
        call = Call(caller, caller.request("INVITE", uri, headers, sdp(caller.host)), edge)
        assert (call.invite.uri, call.invite.uris("Route")) == (contact, [edge.path(contact)])
        assert call.invite.uris("P-Called-Party-ID") == [uri]
        call.hang_up()


def test_callback_falls_back_on_the_normal_contact(scscf, edge, caller):
    edge.register(NORMAL)
    edge.register(SOS)
    sent = caller.request("INVITE", NUMBER, CALLBACK)
    edge.respond(edge.expect("INVITE"), 480)
    second = edge.expect("INVITE")
    assert second.uri == NORMAL
    edge.respond(second, 486)
    caller.expect(486, to=sent)


def test_no_third_party_register_and_no_debug_id(spawn, edge, caller):
    lab.start_scscf(spawn, "--application-server", caller.uri, "--debug-id")
    assert "P-Debug-ID" not in edge.register(SOS)
    caller.assert_silent()
    assert edge.register(NORMAL)["P-Debug-ID"] == ""
    third_party = caller.expect("REGISTER")
    assert (third_party.uris("To"), third_party["Expires"]) == ([DEFAULT], "3600")


def test_expiry_by_request_and_policy(spawn, edge):
    scscf = lab.start_scscf(spawn, "--emergency-expires", 300, "--max-expires", 900,
                            "--min-expires", 60)
    assert edge.register(SOS).params("Contact")["expires"] == "300"
    assert edge.register(NORMAL).params("Contact")["expires"] == "900"
    assert edge.send_register(NORMAL, {"Expires": 1})["Min-Expires"] == "60"
    assert edge.register(SOS, params=";expires=1").params("Contact")["expires"] == "1"
    scscf.wait_event("deregistered", kind="emergency", reason="expired")
    assert edge.contacts() == [NORMAL]


# Authentication

def test_digest_nonce_serves_again_only_with_a_higher_count(scscf, edge):
    challenge = edge.send_register(NORMAL)
    first = edge.credentials(challenge)
    assert edge.send_register(NORMAL, first).status == 200
    assert "stale=true" in edge.send_register(NORMAL, first)["WWW-Authenticate"]
    assert edge.send_register(NORMAL, edge.credentials(challenge, nc="00000002")).status == 200


def test_aka_resynchronises_with_a_sim_that_is_ahead(scscf, edge):
    def challenged(credentials):
        response = edge.send_register(SOS, credentials, imsi=AKA_IMSI)
        nonce = base64.b64decode(lab.digest_params(response["WWW-Authenticate"])["nonce"])
        return response, lab.Milenage(AKA_K, AKA_OPC, nonce[:16]), nonce[16:]

    challenge, sim, _ = challenged(edge.credentials(imsi=AKA_IMSI))
    auts = base64.b64encode(sim.auts(1 << 40)).decode()
    _, sim, autn = challenged(edge.credentials(challenge, "", AKA_IMSI, auts=auts))
    assert 0 < sim.sqn(autn) - (1 << 40) <= 64


def test_aka_challenge_has_the_keys_and_serves_once(scscf, edge):
    challenge = edge.send_register(SOS, edge.credentials(imsi=AKA_IMSI), imsi=AKA_IMSI)
    params = lab.digest_params(challenge["WWW-Authenticate"])
    rand = base64.b64decode(params["nonce"])[:16]
    sim = lab.Milenage(AKA_K, AKA_OPC, rand)
    assert params["algorithm"] == "AKAv1-MD5"
    assert (params["ck"], params["ik"]) == (sim.ck.hex(), sim.ik.hex())
    answer = edge.credentials(challenge, sim.res, AKA_IMSI)
    assert edge.send_register(SOS, answer, imsi=AKA_IMSI).status == 200
    assert edge.send_register(SOS, answer, imsi=AKA_IMSI).status == 401


@pytest.mark.parametrize("received, status", [("::1", 200), ("2001:db8::10", 403)])
def test_giba_goes_by_the_address_that_the_pcscf_saw(scscf, edge, received, status):
    vias = [edge.via(), f"SIP/2.0/UDP [::1];branch=z9hG4bK1;received={received}"]
    assert edge.send_register(NORMAL, {"Via": vias}, imsi="001010000000003").status == status


def test_registers_that_are_refused(scscf, edge):
    assert edge.send_register(NORMAL, imsi="001019999999999").status == 403
    assert edge.send_register(NORMAL, {"Require": "path, other"})["Unsupported"] == "other"
    assert edge.send_register(NORMAL, {"Contact": "*"}).status == 400
    edge.register(NORMAL, {"Call-ID": "one", "CSeq": "5 REGISTER"})
    late = {"Call-ID": "one", "CSeq": "4 REGISTER", "Expires": 0,
            **edge.credentials(integrity_protected="yes")}
    assert edge.send_register(NORMAL, late).status == 400


# The reg event, and routing

def test_watchers_hear_of_normal_contacts_until_the_network_ends_them(scscf, edge):
    second = "sip:a&b@192.0.2.20"
    edge.register(SOS)
    edge.subscribe(status=480)
    edge.register(NORMAL)
    edge.subscribe("sip:alice@example.org", 403)
    edge.subscribe()
    assert edge.notified() == ("active", {NORMAL: ("active", "registered")})
    edge.register(second, params="")
    assert second in edge.notified()[1]
    edge.register(second, {"Expires": 0}, "")
    assert edge.notified()[1][second] == ("terminated", "unregistered")

    lab.type_line(scscf, f"deregister {NUMBER}")
    assert edge.notified() == ("terminated", {NORMAL: ("terminated", "rejected")})
    lab.type_line(scscf, "list")
    assert [each["contact"] for each in json.loads(scscf.wait_log(r"^\["))] == [SOS]


def test_subscription_is_refreshed_and_ended(scscf, edge):
    edge.register(NORMAL)
    dialog = Dialog(edge, *edge.subscribe(NUMBER), caller=True)
    edge.notified()
    for expires, state in ((60, "active"), (0, "terminated")):
        edge.expect(200, to=dialog.request("SUBSCRIBE", {"Event": "reg", "Expires": expires}))
        assert edge.notified()[0] == state
    edge.expect(481, to=dialog.request("SUBSCRIBE", {"Event": "reg"}))


def test_only_registered_users_are_routed_onward(spawn, edge, caller):
    lab.start_scscf(spawn, "--outbound", caller.uri)
    own = {"Route": "<sip:orig@127.0.0.1:5090;lr>", "P-Asserted-Identity": f"<{DEFAULT}>"}
    edge.expect(403, to=edge.request("MESSAGE", "tel:+12025550199", own))
    edge.register(NORMAL)
    edge.expect(404, to=edge.request("MESSAGE", "tel:+12025550199", {"Route": f"<{caller.uri}>"}))
    edge.expect(480, to=edge.request("MESSAGE", "sip:alice@example.org", own))

    edge.request("MESSAGE", "tel:+12025550199", own)
    assert caller.expect("MESSAGE").uris("P-Asserted-Identity") == [DEFAULT, NUMBER]
    ecscf = f"sip:ecscf@{hostport(caller.address)};lr"
    edge.request("INVITE", "urn:service:sos", {**own, "Route": [own["Route"], f"<{ecscf}>"]})
    assert caller.expect("INVITE").uris("Route") == [ecscf]


@pytest.mark.parametrize("rows, error", [
    ("001010000000001,,,", ":2: a row needs k for AKA, password for digest or address"),
    ("1.01E+12,secret,,", ":2: .*spreadsheet"),
    (f"001010000000001,,{lab.K},", ":2: k goes with one of opc and op"),
    (f"001010000000001,,{lab.K[:-1]},{lab.OPC}", ":2: k must be 32 hexadecimal digits"),
    ("001010000000001,a,,\n001010000000001,b,,", ":3: .* belongs to an earlier row"),
    ("", "there are no subscribers"),
])
def test_bad_subscriber_file_names_line_and_cause(tmp_path, rows, error):
    file = tmp_path / "subscribers.csv"
    file.write_text(f"imsi,password,k,opc\n{rows}\n")
    output = run("pcscf-lab", "scscf", "--subscribers", file, "--check", status=1).stderr
    assert re.search(error, output) and lab.K[:16] not in output


# Behind pcscf

CORE_SETTINGS = {"icscf": f"sip:{hostport(ICSCF)}"}


def test_sipp_completes_an_aka_emergency_registration(spawn, pcscf, tmp_path):
    file = tmp_path / "subscribers.csv"
    file.write_text(f"imsi,msisdn,k,op\n{IMSI},+12025550103,{b'sixteen-byte-key'.hex()},"
                    f"{b'operator-variant'.hex()}\n")
    scscf = lab.start_scscf(spawn, subscribers=file)
    pcscf.start(core=CORE_SETTINGS)
    Sipp(spawn, "ue-aka-register.xml", (UE, 5062), ("127.0.0.1", 5060),
         keys={"imsi": IMSI, "domain": HOME}).finish()
    scscf.wait_event("registered", kind="emergency", auth="aka")
    assert [(r["kind"], r["default_identity"]) for r in pcscf.ctl("registrations")] == [
        ("emergency", DEFAULT)]


def phone(spawn, host, *words):
    return spawn("pcscf-lab", "ue", "--source", host, *words, stdin=subprocess.PIPE)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_phones_register_and_call_each_other(spawn, scscf, pcscf, transport):
    pcscf.start(core=CORE_SETTINGS)
    callee = phone(spawn, UE, *AKA_USER, "--transport", transport, "register", "register",
                   "answer", "await-hang-up", "deregister")
    scscf.wait_event("registered", count=2)
    callee.wait_log("registered as", count=2)
    run("pcscf-lab", "ue", "--source", "192.0.2.11", *DIGEST_USER, "register",
        "dial=+12025550104", "update", "hang-up", "deregister")
    callee.wait()
    assert f"P-Asserted-Identity: <{NUMBER}>" in callee.output


def test_giba_phone_is_told_that_the_network_deregisters_it(spawn, scscf, pcscf):
    pcscf.start(core=CORE_SETTINGS)
    process = phone(spawn, "::1", "--pcscf", "::1", "--imsi", "001010000000003", "--expect",
                    "420,200,200", "register", "subscribe", "await-deregistration")
    scscf.wait_event("subscribed", count=2)
    lab.type_line(scscf, "deregister tel:+12025550105")
    process.wait()


def test_psap_calls_an_emergency_registered_phone_back(spawn, scscf, pcscf):
    psap = lab.start_psap(spawn, "--call-back", CORE_SETTINGS["icscf"], "--count", 1)
    pcscf.start(core=CORE_SETTINGS)
    run("pcscf-lab", "ue", "--source", UE, *AKA_USER, "--expect", "401,200,200", "register-sos",
        "call", "answer", "hang-up")
    assert "tel:+12025550104" in lab.reported(psap, "call")["identities"]
    psap.wait()
    scscf.wait_event("routed", kind="emergency")
