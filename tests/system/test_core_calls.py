"""Requests from and to users who are registered with the IMS core (TS 24.229 5.2.6, 5.2.10.3-4)."""

import pytest

from harness.checks import alternative_service, relayed
from harness.network import CORE
from harness.peers import HOME, MSISDN, SOS, Call, Dialog, FarEnd, Peer, Ue
from harness.sip import params_of, sdp, token

SIP, TEL, WORK = f"sip:+{MSISDN}@{HOME}", f"tel:+{MSISDN}", "sip:work@example.org"
FRIEND = "tel:+12025550123"


@pytest.fixture(autouse=True)
def with_a_core(pcscf, registrar):
    pcscf.configure(core={"icscf": registrar.uri, "reg_event": False})


def enrol(registrar, ue, identities=(SIP, TEL, WORK), sos=False):
    headers = {"Authorization": ue.authorization("0" * 32)}
    return registrar.enrol(ue, identities, sos, headers=headers)


def terminate(registrar, register, method="INVITE", headers=None):
    """Sends a request to the contact and by the Path of that REGISTER."""
    return registrar.request(method, register.uris("Contact")[0], {
        "Route": register.all("Path"), "P-Called-Party-ID": f"<{TEL}>", **(headers or {})})


def test_the_asserted_identity_is_a_registered_one(pcscf, ue, registrar):
    pcscf.start()
    enrol(registrar, ue)
    for preferred, asserted in [
            (None, [SIP]), (f"<{WORK}>", [WORK]), (WORK, [WORK]), (f'"Me" <{TEL}>', [SIP, TEL]),
            ("<tel:+1-202-555-0100>", [SIP, TEL]), ("<sip:work@EXAMPLE.org>", [WORK]),
            (f"<{WORK}>, <{TEL}>", [WORK, TEL]), ("<sip:boss@example.org>", [SIP]),
            (f"<sip:boss@example.org>, <{TEL}>", [SIP, TEL]),
            (f'"<{WORK}>" <sip:boss@a>', [SIP]),
            ("<sip:WORK@example.org>", [SIP]), ("<tel:", [SIP])]:
        invite = relayed(ue, registrar, FRIEND, {
            "P-Preferred-Identity": preferred, "From": "<sip:boss@example.org>;tag=1",
            "P-Asserted-Identity": "<sip:boss@example.org>"})
        assert invite.uris("P-Asserted-Identity") == asserted, preferred
        assert "P-Preferred-Identity" not in invite


def test_the_service_route_is_enforced(pcscf, ue, registrar, peer):
    scscf = peer(FarEnd, port=5095)
    bystander = peer(FarEnd, "127.0.0.66", 5060)
    route = ["<sip:orig@127.0.0.1:5095;lr>", "<sip:second.example.org;lr>"]
    registrar.service_route = route
    pcscf.start()
    enrol(registrar, ue)
    for preloaded in (", ".join(["<sip:127.0.0.1:5060;lr>", *route]), None, route[1],
                      f"<{bystander.uri};lr>", [*route, f"<{bystander.uri};lr>"]):
        invite = relayed(ue, scscf, bystander.uri, {"Route": preloaded})
        assert (invite.uri, invite.items("Route")) == (bystander.uri, route)
    bystander.assert_silent(after=ue)


def test_an_ordinary_call_is_charged_and_has_no_priority(pcscf, ue, registrar):
    pcscf.start()
    enrol(registrar, ue)
    call = ue.call(registrar, FRIEND, {"Resource-Priority": "esnet.4", "Priority": "emergency",
                                       "P-Charging-Vector": "icid-value=theirs"})
    [vector] = [params_of("x;" + value) for value in call.invite.all("P-Charging-Vector")]
    assert vector["icid-value"] != "theirs" and HOME in vector["orig-ioi"]
    assert "Resource-Priority" not in call.invite and "Resource-Priority" not in call.hang_up()


def test_a_subscription_of_the_ue_is_a_dialog(pcscf, ue, registrar):
    """Its first NOTIFY may overtake the 200 (RFC 6665 4.1.2.4)."""
    pcscf.start()
    enrol(registrar, ue)
    sent = ue.request("SUBSCRIBE", SIP, {"Event": "reg", "Expires": 600})
    subscribe = registrar.expect("SUBSCRIBE")
    ok = registrar.build_response(subscribe, 200, {"Expires": 600})
    notifier, subscriber = Dialog(registrar, subscribe, ok, False), Dialog(ue, sent, ok, True)
    notifier.exchange(subscriber, "NOTIFY", {"Event": "reg", "Subscription-State": "active"})
    registrar.send(ok)
    ue.expect(200, to=sent)
    subscriber.exchange(notifier, "SUBSCRIBE", {"Event": "reg", "Expires": 0})
    notifier.exchange(subscriber, "NOTIFY", {"Event": "reg", "Subscription-State": "terminated"})
    assert pcscf.ctl("status", status=None)["counts"]["other_requests"] == 0


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_terminating_call_follows_the_path_to_the_ues_flow(pcscf, peer, registrar, transport):
    ue = peer(Ue, transport=transport)
    pcscf.start()
    register = registrar.enrol(ue, headers={"Contact": "<sip:private@10.0.0.7:5555>"})
    sent = terminate(registrar, register, headers={"P-Charging-Vector": "icid-value=core"})
    lies = {"P-Asserted-Identity": "<sip:boss@example.org>", "P-Preferred-Identity": "<sip:boss@a>"}
    call = Call(registrar, sent, ue, lies)
    assert call.invite.uri == "sip:private@10.0.0.7:5555" and "Route" not in call.invite
    assert call.invite.flow.transport == transport and "P-Charging-Vector" not in call.invite
    assert transport == "udp" or call.invite.flow is ue.flow
    assert call.answer.uris("P-Asserted-Identity") == [TEL] and b"boss" not in call.answer.raw
    call.caller.exchange(call.callee, "UPDATE")
    call.hang_up(by="callee")


def test_a_terminating_call_can_be_cancelled(pcscf, ue, registrar):
    pcscf.start()
    sent = terminate(registrar, enrol(registrar, ue))
    invite = ue.expect("INVITE")
    ue.respond(invite, 180)
    registrar.expect(180, to=sent)
    registrar.expect(200, to=registrar.cancel(sent))
    ue.respond(ue.expect("CANCEL"), 200)
    ue.respond(invite, 487)
    registrar.expect(487, to=sent)


def test_a_flow_token_cannot_be_forged_or_outlive_its_binding(pcscf, ue, registrar):
    pcscf.start()
    register = enrol(registrar, ue)
    path = register["Path"]
    user = path[len("<sip:"):path.index("@")]
    assert len(user) >= 16
    for place in range(len(user)):
        forged = user[:place] + ("1" if user[place] == "0" else "0") + user[place + 1:]
        sent = terminate(registrar, register, "MESSAGE", {"Route": path.replace(user, forged)})
        assert registrar.final(sent).status in (403, 404, 430)
    registrar.enrol(ue, expires=0, headers={"Expires": 0, "Authorization": ue.authorization("0")})
    registrar.expect(430, to=terminate(registrar, register))
    ue.assert_silent(after=registrar)


def test_a_flow_token_serves_only_the_core(pcscf, ue, registrar, peer):
    pcscf.start()
    register = enrol(registrar, ue)
    for sender in (peer(Ue, "192.0.2.11"), peer(Peer, "127.0.0.66", 5060, CORE)):
        sender.expect(403, to=terminate(sender, register))
    ue.assert_silent(after=registrar)


def test_privacy_id_is_honoured_towards_the_ue(pcscf, ue, registrar):
    pcscf.start()
    register = enrol(registrar, ue)
    for privacy, shown in ((None, True), ("none", True), ("id", False), ("header; ID", False),
                           ("user,id", False), (["user", "id"], False)):
        headers = {"P-Asserted-Identity": [f"<{FRIEND}>", "<sip:friend@a>"], "Privacy": privacy}
        terminate(registrar, register, "MESSAGE", headers)
        message = ue.expect("MESSAGE")
        ue.respond(message, 200)
        call = Call(ue, ue.invite(FRIEND), registrar, headers)
        for arrived in (message, call.answer, call.callee.exchange(call.caller, "BYE", headers)):
            assert ("P-Asserted-Identity" in arrived) == shown, (privacy, arrived)


def test_ues_behind_one_nat_stay_distinct(pcscf, peer, registrar):
    pcscf.start()
    phones = {f"sip:user{n}@example.org": peer(Ue, port=6000 + n, imsi=f"00101000000000{n}",
                                               imei=f"00123456-78901{n}-0") for n in (1, 2, 3)}
    registers = {}
    for identity, ue in phones.items():
        registers[identity] = registrar.enrol(ue, [identity], headers={
            "Authorization": ue.authorization("0" * 32), "Contact": "<sip:10.0.0.7:5060>",
            "Via": f"SIP/2.0/UDP 10.0.0.7:5060;branch=z9hG4bK{token()};rport"})
    for identity, ue in phones.items():
        for preferred in (None, *(f"<{each}>" for each in phones)):
            invite = relayed(ue, registrar, FRIEND, {"P-Preferred-Identity": preferred})
            assert invite.uris("P-Asserted-Identity") == [identity]
        sent = terminate(registrar, registers[identity], "MESSAGE")
        assert ue.expect("MESSAGE").call_id == sent.call_id


def test_a_neighbour_behind_the_nat_does_not_inherit_an_identity(pcscf, ue, peer, registrar, far):
    pcscf.start()
    enrol(registrar, ue)
    neighbour = peer(Ue, port=6000, imei=None)
    neighbour.expect(403, to=neighbour.invite(FRIEND, {"P-Preferred-Identity": f"<{SIP}>"}))
    assert "P-Asserted-Identity" not in relayed(neighbour, far)


def test_a_tls_users_identity_is_not_asserted_for_clear_text(pcscf, peer, registrar, pki):
    certificate, key = pki.issue("127.0.0.1")
    pcscf.start(sip={"access": "127.0.0.1:5060, tls:127.0.0.1:5061"},
                tls={"certificate": certificate, "key": key})
    ue = peer(Ue, proxy=("127.0.0.1", 5061), transport="tls", tls=pki.client())
    enrol(registrar, ue)
    assert relayed(ue, registrar, FRIEND).uris("P-Asserted-Identity") == [SIP]
    ue.expect(403, to=ue.invite(FRIEND, flow=ue.open("udp", ("127.0.0.1", 5060))))


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_all_bindings_survive_a_restart(pcscf, ue, registrar, far, end):
    pcscf.start()
    registers = [enrol(registrar, ue), enrol(registrar, ue, [TEL], sos=True)]
    getattr(pcscf, end)()
    pcscf.start()
    invite = relayed(ue, registrar, FRIEND, {"P-Preferred-Identity": f"<{WORK}>"})
    assert invite.uris("P-Asserted-Identity") == [WORK]
    assert invite.all("Route") == [registrar.service_route]
    assert TEL in relayed(ue, far).uris("P-Asserted-Identity")
    for register in registers:
        Call(registrar, terminate(registrar, register), ue).hang_up()
    assert enrol(registrar, ue)["Path"] == registers[0]["Path"]


@pytest.mark.parametrize("sos", [True, False], ids=["emergency", "normal"])
def test_a_registered_users_emergency_call(pcscf, ue, registrar, far, sos):
    pcscf.start(emergency={"unregistered": "reject"})
    enrol(registrar, ue, sos=sos)
    for preferred, pair in ((None, [SIP, TEL]), (f"<{TEL}>", [SIP, TEL]), (WORK, [WORK, TEL])):
        call = ue.call(far, "tel:112", {
            "Route": f"<sip:127.0.0.1:5060;lr>, {registrar.service_route}",
            "P-Preferred-Identity": preferred})
        invite = call.invite
        assert (invite.uri, invite.uris("Route")) == (SOS, [f"{far.uri};lr"])
        assert sorted(invite.uris("P-Asserted-Identity")) == pair
        assert "P-Preferred-Identity" not in invite
        assert "orig-ioi" not in invite["P-Charging-Vector"]
        assert invite["Resource-Priority"] == call.hang_up()["Resource-Priority"] == "esnet.1"
    registrar.assert_silent(after=ue)


def test_an_emergency_registration_serves_nothing_else(pcscf, ue, registrar):
    pcscf.start()
    enrol(registrar, ue, sos=True)
    for method in ("INVITE", "MESSAGE", "SUBSCRIBE"):
        ue.expect(403, to=ue.request(method, FRIEND, {"Route": registrar.service_route}))
    registrar.assert_silent(after=ue)


def test_a_psap_calls_back_by_the_emergency_path(pcscf, ue, registrar):
    pcscf.start()
    register = enrol(registrar, ue, sos=True)
    sent = terminate(registrar, register, headers={"Priority": "psap-callback"})
    call = Call(registrar, sent, ue)
    assert (call.invite.uri, call.invite["Priority"]) == (f"{ue.uri};sos", "psap-callback")
    call.hang_up(by="callee")


def test_policy_may_demand_an_emergency_registration(pcscf, ue, registrar, far):
    pcscf.start(emergency={"within_normal": "redirect", "local": "110=sos.police"})
    register = enrol(registrar, ue)
    refusal = ue.expect(380, to=ue.invite("tel:110"))
    body = alternative_service(refusal)
    assert (body["type"], body["action"]) == ("emergency", "emergency-registration")
    assert refusal.uris("Contact") == ["urn:service:sos.police"]
    assert refusal.uris("P-Asserted-Identity") == register.uris("Path")
    enrol(registrar, ue, sos=True)
    ue.call(far, "tel:110")


def test_a_ue_abroad_is_sent_to_the_network_there(pcscf, ue, registrar, far):
    abroad = {"P-Access-Network-Info": "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2341512340ABCDEF"}
    pcscf.start()
    enrol(registrar, ue)
    assert alternative_service(ue.expect(380, to=ue.invite(SOS, abroad)))["type"] == "emergency"
    relayed(ue, registrar, FRIEND, abroad)
    relayed(ue, far, headers={"P-Access-Network-Info": None})


def test_by_policy_an_emergency_call_passes_the_scscf(pcscf, ue, registrar, far):
    pcscf.start(emergency={"via_scscf": True})
    enrol(registrar, ue, sos=True)
    sent = ue.invite()
    invite = registrar.expect("INVITE")
    assert invite.items("Route") == [registrar.service_route, f"<{far.uri};lr>"]
    registrar.respond(invite, 503)
    Call(ue, sent, far)


def test_a_called_ue_cannot_rewrite_the_route_of_its_dialog(pcscf, ue, registrar):
    """TS 24.229 5.2.6.4.4. The core would otherwise send its requests wherever the UE likes."""
    pcscf.start()
    register = enrol(registrar, ue)
    scscf, elsewhere = "<sip:127.0.0.1:5090;lr>", "<sip:127.0.0.66;lr>"
    for rewrite in (lambda routes: [], lambda routes: [*routes[:-1], elsewhere, scscf],
                    lambda routes: [elsewhere] * len(routes), lambda routes: routes[::-1]):
        sent = terminate(registrar, register, headers={"Record-Route": scscf})
        invite = ue.expect("INVITE")
        routes = invite.items("Record-Route")
        ue.respond(invite, 200, {"Record-Route": rewrite(routes)})
        assert registrar.expect(200, to=sent).items("Record-Route")[-len(routes):] == routes


def test_the_pcrfs_refusal_fails_an_ordinary_call_only(pcscf, pcrf, ue, registrar, far):
    pcscf.start(core={"signalling_session": False})
    register = enrol(registrar, ue)
    call = ue.call(registrar, FRIEND)
    aar = pcrf.expect("AAR")
    assert (aar.address, aar["Service-URN"], len(aar.media)) == (ue.host, None, 1)
    call.hang_up()
    pcrf.wait_no_sessions()

    pcrf.code = 5063
    ue.expect(500, to=ue.invite(FRIEND))
    registrar.assert_silent(after=ue)
    sent = registrar.request("INVITE", ue.uri, {"Route": register["Path"]}, sdp(registrar.host))
    registrar.expect(500, to=sent)
    ue.assert_silent()
    ue.call(far).hang_up()


def test_an_ordinary_registration_behind_nat_gets_a_keep_value(pcscf, ue, registrar):
    pcscf.start(sip={"keep_interval_s": 40})
    via = f"SIP/2.0/UDP 10.0.0.7:5060;branch=z9hG4bK{token()};rport;keep"
    sent = ue.register({"Via": via}, sos=False)
    registrar.accept(registrar.expect("REGISTER"))
    assert ue.expect(200, to=sent).params("Via")["keep"] == "40"
