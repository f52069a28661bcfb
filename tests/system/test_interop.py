"""The P-CSCF among software that we did not write: SIPp, Wireshark, baresip and Kamailio."""

import json

import pytest

from harness.baresip import Baresip
from harness.lossy import LossyLink
from harness.network import ACCESS, ECSCF, ICSCF, UE, is_listening
from harness.peers import HOME, IMEISV, IMSI, MSISDN, Ue
from harness.sipp import SCENARIOS, Sipp
from harness.wait import PATIENCE, wait_for

NO_PROBES = {"probe_interval_ms": "off"}


@pytest.fixture
def psap(spawn):
    return spawn("pcscf-lab", "psap", "--json", ready="ready")


def psap_event(psap, kind):
    return json.loads(psap.wait_log(rf'^{{.*"event": ?"{kind}"'))


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sipp_registers_as_a_roamer_and_calls(pcscf, pcrf, psap, spawn, transport):
    pcrf.subscribers[UE] = {"imsi": "001020000000001", "msisdn": MSISDN, "imeisv": IMEISV}
    pcscf.start()
    Sipp(spawn, "ue-roamer-register.xml", (UE, 5062), ACCESS, transport=transport).finish()
    Sipp(spawn, "ue-call.xml", (UE, 5064), ACCESS, transport=transport).finish()
    assert f"tel:+{MSISDN}" in psap_event(psap, "call")["identities"]
    assert psap_event(psap, "ended")["cause"] == "caller"


def test_wireshark_decodes_what_we_send(capture, pcscf, pcrf, ue, far, registrar, peer):
    pcscf.start(core={"icscf": registrar.uri}, emergency={"redirect": "118=sos.fire"})
    ue.call(far, "tel:112", {"Supported": "timer"}).hang_up(by="callee")
    sent = ue.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    ue.cancel(sent)
    far.respond(far.expect("CANCEL"), 200)
    far.respond(invite, 487)
    ue.expect(487, to=sent)
    ue.expect(380, to=ue.invite("tel:118"))
    ue.expect(200, to=ue.register())
    roamer = peer(Ue, "2001:db8::20", home="ims.mnc015.mcc234.3gppnetwork.org", transport="tcp")
    roamer.expect(420, to=roamer.register({"Authorization": roamer.authorization()}))
    roamer.expect(403, to=roamer.register())
    registrar.enrol(ue, headers={"Authorization": ue.authorization("0" * 32)})
    registrar.expect("SUBSCRIBE")

    ours = "sip && (udp.srcport in {5060, 5070} || tcp.srcport == 5060)"
    assert capture.complaints(ours) == []
    packets = capture.fields(
        ours, "sip.Method", "sip.Status-Code", "sip.r-uri", "sip.P-Asserted-Identity",
        "sip.Resource-Priority", "sip.icid_value", "sip.Route.port", "sip.Record-Route.port",
        "sip.Session-Expires", "sip.P-Associated-URI", "sip.Unsupported", "xml.cdata", "sip.Path")
    first = {}
    for packet in packets:
        kind = "registered" if packet["sip.P-Associated-URI"] else \
            (packet["sip.Method"] + packet["sip.Status-Code"])[0]
        first.setdefault(kind, packet)
    assert first.keys() >= {"INVITE", "ACK", "BYE", "CANCEL", "REGISTER", "SUBSCRIBE", "100", "487"}
    invite = first["INVITE"]
    assert invite["sip.r-uri"] == ["urn:service:sos"] and invite["sip.icid_value"]
    assert sorted(invite["sip.P-Asserted-Identity"]) == [f"<sip:{IMSI}@{HOME}>", f"<tel:+{MSISDN}>"]
    assert (invite["sip.Resource-Priority"], invite["sip.Route.port"]) == (["esnet.1"], ["5080"])
    assert invite["sip.Record-Route.port"] == ["5070", "5060"]
    assert invite["sip.Session-Expires"] == ["1800"]
    assert "user=phone" in first["registered"]["sip.P-Associated-URI"][0]
    assert first["420"]["sip.Unsupported"] == ["sec-agree"]
    assert "emergency" in first["380"]["xml.cdata"]
    assert "anonymous-emergencycall" in first["403"]["xml.cdata"]
    assert first["REGISTER"]["sip.Path"]


def test_1000_calls_complete_with_a_tenth_of_the_datagrams_lost(pcscf, spawn, peer):
    pcscf.start(timers=NO_PROBES)
    link = peer(LossyLink, ("192.0.2.2", 5060), ACCESS, 0.1)
    late_is_harmless = ("-default_behaviors", "none", "-max_retrans", 9, "-buff_size", 1 << 22)
    psap = Sipp(spawn, "psap-answer.xml", ECSCF, calls=1000, options=late_is_harmless)
    phone = Sipp(spawn, "ue-call.xml", (UE, 5062), link.address, calls=1000,
                 options=("-r", 200, "-l", 150, *late_is_harmless))
    for statistics in (phone.finish(4 * PATIENCE), psap.finish()):
        assert (statistics["SuccessfulCall(C)"], statistics["FailedCall(C)"]) == ("1000", "0")
    assert 0.08 < link.losses.total() / (link.losses.total() + link.carried) < 0.12
    assert pcscf.ctl("calls") == []


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_baresip_dials_112(pcscf, psap, spawn, tmp_path, transport):
    pcscf.start()
    phone = Baresip(spawn, tmp_path, "alice", "192.0.2.21", transport=transport)
    phone.command("dial", "112")
    phone.expect("CALL_ESTABLISHED")
    assert psap_event(psap, "call")["service"].endswith("sos")
    phone.command("hangup")
    assert psap_event(psap, "ended")["cause"] == "caller"


def test_two_baresips_and_kamailio(pcscf, psap, spawn, tmp_path):
    spawn("kamailio", "-DD", "-m", 16, "-Y", tmp_path, "-f", SCENARIOS / "kamailio-registrar.cfg",
          clean=None)
    wait_for(lambda: is_listening(ICSCF[1]), "Kamailio")
    pcscf.start(core={"icscf": "sip:127.0.0.1:5090"})
    phones = {"alice": Baresip(spawn, tmp_path, "alice", "192.0.2.21", "secret"),
              "bob": Baresip(spawn, tmp_path, "bob", "192.0.2.22", "secret", transport="tcp")}
    Baresip(spawn, tmp_path, "mallory", "192.0.2.23", "guess")
    pcscf.wait_event(reason="core-accepted", count=2)
    pcscf.wait_event(reason="core-challenged", ue="192.0.2.23", count=2)
    assert sorted(each["default_identity"] for each in pcscf.ctl("registrations")) == \
        ["sip:alice@example.org", "sip:bob@example.org"]

    for caller, callee in (("alice", "bob"), ("bob", "alice")):
        phones[caller].command("dial", callee)
        assert phones[callee].expect("CALL_ESTABLISHED")["peeruri"] == f"sip:{caller}@example.org"
        phones[caller].expect("CALL_ESTABLISHED")
        phones["bob"].command("hangup")
        for phone in phones.values():
            phone.expect("CALL_CLOSED")

    phones["alice"].command("dial", "112")
    phones["alice"].expect("CALL_ESTABLISHED")
    assert psap_event(psap, "call")["identities"] == ["sip:alice@example.org"]
