"""A P-CSCF that stands in front of a core before its operator has an E-CSCF."""

from harness.checks import alternative_service
from harness.peers import SOS, Ue

NOT_SERVED = "emergency calls are not served"


def test_each_emergency_call_is_sent_to_another_domain(pcscf, ue, registrar, peer, pcrf):
    pcrf.silent = True
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False}, rx={"timeout_ms": 60000},
                emergency={"ecscf": None, "within_normal": "redirect"})
    [path] = registrar.enrol(ue).uris("Path")
    for caller, uri in ((peer(Ue, "192.0.2.11"), SOS), (ue, SOS), (ue, "tel:112")):
        refusal = caller.expect(380, to=caller.invite(uri))
        body = alternative_service(refusal)
        assert body["type"] == "emergency" and "action" not in body
    assert refusal.uris("P-Asserted-Identity") == [path]
    pcscf.wait_event("attempt", reason="no-ecscf", count=3)


def test_a_roamer_is_not_promised_an_anonymous_call(pcscf, registrar, peer):
    pcscf.start(core={"icscf": registrar.uri}, emergency={"ecscf": None})
    roamer = peer(Ue, home="ims.mnc002.mcc001.3gppnetwork.org")
    refusal = roamer.expect(420, to=roamer.register({"Authorization": roamer.authorization()}))
    assert "action" not in alternative_service(refusal)


def test_the_operator_is_told_until_there_is_an_ecscf(pcscf, ue, registrar, far):
    pcscf.configure(core={"icscf": registrar.uri}, emergency={"ecscf": None})
    assert NOT_SERVED in pcscf.check().stderr
    pcscf.start()
    assert NOT_SERVED in pcscf.wait_event("alarm_raised", alarm="no_ecscf")["text"]
    assert NOT_SERVED in pcscf.ctl_text("status", status=1)

    pcscf.reload(emergency={"ecscf": far.uri})
    pcscf.wait_event("alarm_cleared", alarm="no_ecscf")
    assert NOT_SERVED not in pcscf.check().stderr
    ue.call(far)


def test_a_file_with_neither_an_ecscf_nor_a_core_is_refused(pcscf):
    assert "[emergency] ecscf" in pcscf.configure(emergency=None).check(status=1).stderr
