"""REGISTERs that go to the IMS core (TS 24.229 5.2.2), and the reg event (5.2.3)."""

import pytest

from harness.peers import HOME, IMSI, MSISDN, Dialog, Registrar, Ue
from harness.sip import address_of, params_of, split, uri_of
from harness.wait import wait_for

DEFAULT = f"sip:+{MSISDN}@{HOME}"


def start(pcscf, *registrars, reg_event=False, **sections):
    pcscf.configure(core={"icscf": [each.uri for each in registrars], "reg_event": reg_event})
    pcscf.configure(limits={"tcp_above": "off"})  # over a new connection it could trail a sync()
    pcscf.start(**sections)


def kinds(pcscf):
    return sorted(binding["kind"] for binding in pcscf.ctl("registrations"))


def digest(value):
    pairs = (item.partition("=") for item in split(value.removeprefix("Digest")))
    return [(name.strip().lower(), content.strip().strip('"')) for name, _, content in pairs]


def protection(register):
    return [content for value in register.all("Authorization")
            for name, content in digest(value) if name == "integrity-protected"]


def test_a_register_is_sent_on_with_what_the_core_needs(pcscf, ue, registrar):
    start(pcscf, registrar, network={"name": "visited.example.org"})
    sent = ue.register({"Authorization": ue.authorization()}, sos=False)
    register = registrar.expect("REGISTER")
    assert [register[name] for name in ("To", "Contact", "Expires")] == \
        [sent[name] for name in ("To", "Contact", "Expires")]
    assert register.uri == f"sip:{HOME}"
    [path] = register.uris("Path")
    assert address_of(path) == ("127.0.0.1", 5070) and "lr" in params_of(path)
    assert register.items("Require") == ["path"]
    assert register["P-Visited-Network-ID"].strip('"') == "visited.example.org"
    vector = params_of("x;" + register["P-Charging-Vector"])
    assert vector["icid-value"] and "visited.example.org" in vector["orig-ioi"]
    assert "Resource-Priority" not in register and "Record-Route" not in register

    registrar.accept(register, expires=600, headers={
        "P-Charging-Vector": register["P-Charging-Vector"],
        "P-Charging-Function-Addresses": "ccf=cdf.example.org"})
    ok = ue.expect(200, to=sent)
    assert b"P-Charging" not in ok.raw and ok.uris("P-Associated-URI")[0] == DEFAULT
    [binding] = pcscf.ctl("registrations")
    assert (binding["kind"], binding["default_identity"]) == ("normal", DEFAULT)
    assert binding["ue_address"] == ue.host
    assert binding["expires_at"] - binding["registered_at"] in range(590, 602)


def test_a_ue_cannot_write_what_the_core_trusts_us_for(pcscf, ue, registrar):
    start(pcscf, registrar)
    ue.register(sos=False, headers={
        "Path": "<sip:theirs.example.org;lr>", "P-Visited-Network-ID": "theirs",
        "P-Charging-Vector": "icid-value=theirs", "P-Asserted-Identity": "<sip:theirs@a>",
        "Route": "<sip:theirs.example.org;lr>", "Resource-Priority": "esnet.4"})
    register = registrar.expect("REGISTER")
    assert b"theirs" not in register.raw and b"esnet" not in register.raw


def test_integrity_protected_is_ours_alone(pcscf, ue, registrar):
    start(pcscf, registrar)
    claims = [', integrity-protected="yes"', ",INTEGRITY-PROTECTED = tls-yes",
              ', integrity-protected="no", integrity-protected="ip-assoc-yes"',
              ',\r\n integrity-protected="yes', ' integrity-protected="yes"']
    for claim in claims:
        forged = ue.authorization("0" * 32, claim)
        for fields in ([forged], [ue.authorization(), forged], [forged, forged]):
            sent = ue.register({"Authorization": fields}, sos=False)
            ue.sync()
            registrar.endpoint.drain()
            if registrar.inbox:
                register = registrar.expect("REGISTER")
                assert not any("yes" in value for value in register.all("Authorization")), claim
                registrar.respond(register, 403)
            assert ue.final(sent).status in (400, 403)


@pytest.mark.parametrize("transport, mechanism", [("udp", "ip-assoc"), ("tls", "tls")])
def test_digest_registration(pcscf, peer, registrar, pki, transport, mechanism):
    certificate, key = pki.issue("127.0.0.1")
    start(pcscf, registrar, sip={"access": "127.0.0.1:5060, tls:127.0.0.1:5061"},
          tls={"certificate": certificate, "key": key})
    ue = peer(Ue, proxy=("127.0.0.1", 5061 if transport == "tls" else 5060), transport=transport,
              tls=pki.client())
    sent = ue.register({"Authorization": ue.authorization()}, sos=False)
    register = registrar.expect("REGISTER")
    assert not any("yes" in value for value in protection(register))
    challenge = f'Digest realm="{HOME}", nonce="bm9uY2U=", algorithm=MD5, qop="auth"'
    registrar.respond(register, 401, {"WWW-Authenticate": challenge})
    assert digest(ue.expect(401, to=sent)["WWW-Authenticate"]) == digest(challenge)
    assert kinds(pcscf) == []

    answer = {"Authorization": ue.authorization("0" * 32)}
    assert protection(registrar.enrol(ue, headers=answer)) == [f"{mechanism}-pending"]
    assert protection(registrar.enrol(ue, headers=answer)) == [f"{mechanism}-yes"]

    elsewhere = peer(Ue, "192.0.2.11")
    elsewhere.register(answer, sos=False)
    assert protection(registrar.expect("REGISTER")) == ["ip-assoc-pending"]


def test_an_association_vouches_only_for_its_own_user(pcscf, ue, registrar):
    start(pcscf, registrar)
    own = ue.authorization("0" * 32)
    registrar.enrol(ue, headers={"Authorization": own})
    victim = own.replace(IMSI, "001010000000002")
    for headers in ({"Authorization": victim}, {"Authorization": [own, victim]},
                    {"Authorization": f'{own}, username="001010000000002@{HOME}"'}):
        sent = ue.register(headers, sos=False)
        ue.sync()
        registrar.endpoint.drain()
        if registrar.inbox:
            register = registrar.expect("REGISTER")
            for value in register.all("Authorization"):
                assert not ("001010000000002" in value and "yes" in value), value
            registrar.respond(register, 403)
        assert ue.final(sent).status in (400, 403)


def test_giba_gives_the_core_the_true_address(pcscf, ue, registrar):
    start(pcscf, registrar)
    via = ue.via().replace(ue.host, "192.0.2.99") + ";received=192.0.2.99"
    register = registrar.enrol(ue, headers={"Via": via})
    assert params_of(register.items("Via")[1])["received"] == ue.host
    assert "Authorization" not in register
    assert [each["ue_address"] for each in pcscf.ctl("registrations")] == [ue.host]


def test_the_keys_never_reach_the_ue(pcscf, ue, registrar):
    start(pcscf, registrar, log={"level": "debug"})
    key = "00112233445566778899aabbccddeeff"
    start_of = f'Digest realm="{HOME}", nonce="bm9uY2U=", algorithm=AKAv1-MD5'
    for status, fields in [
            (401, [f'{start_of}, ck="{key}", ik="{key}"']),
            (401, [f"{start_of},CK = {key},Ik={key}"]),
            (401, [f'Digest ik="{key}",\r\n ck="{key}", realm="{HOME}", nonce="bm9uY2U="']),
            (401, [start_of, f'{start_of}, ck="{key}", ck="{key}"']),
            (401, [f'{start_of}, ik="{key}", ck="{key}']), (403, [f'{start_of}, ck="{key}"'])]:
        sent = ue.register({"Authorization": ue.authorization()}, sos=False)
        registrar.respond(registrar.expect("REGISTER"), status, {"WWW-Authenticate": fields})
        assert key.encode() not in ue.final(sent).raw
    assert key not in pcscf.output


def test_sec_agree_without_ipsec_gets_420(pcscf, ue, registrar):
    start(pcscf, registrar)
    for name in ("Require", "Proxy-Require"):
        sent = ue.register({name: "sec-agree", "Authorization": ue.authorization()}, sos=False)
        assert ue.expect(420, to=sent).items("Unsupported") == ["sec-agree"]
    registrar.assert_silent(after=ue)


def test_without_an_icscf_other_registers_get_403(pcscf, ue):
    pcscf.start()
    ue.expect(403, to=ue.register(sos=False))
    ue.expect(403, to=ue.register({"Authorization": ue.authorization()}))


@pytest.mark.parametrize("status", [None, 302, 480, 503])
def test_the_next_icscf_is_tried_and_then_504(pcscf, ue, registrar, peer, status):
    spare = peer(Registrar, port=5091)
    start(pcscf, registrar, spare, core={"icscf_timeout_ms": 2000},
          timers={"probe_interval_ms": "off"})
    sent = ue.register(sos=False)
    first = registrar.expect("REGISTER")
    if status:
        registrar.respond(first, status)
    second = spare.expect("REGISTER")
    assert second.all("Path") == first.all("Path")
    spare.accept(second)
    ue.expect(200, to=sent)
    registrar.close()
    spare.close()
    ue.expect(504, to=ue.register(sos=False))
    assert kinds(pcscf) == ["normal"]


@pytest.mark.parametrize("mark", ["sos", "reg-type=sos", "SOS"])
def test_emergency_and_normal_bindings_are_separate(pcscf, ue, registrar, mark):
    start(pcscf, registrar)
    normal = {"Authorization": ue.authorization("0" * 32)}
    emergency = {**normal, "Contact": f"<{ue.uri};{mark}>{ue.instance}"}
    first = registrar.enrol(ue, headers=normal)
    second = registrar.enrol(ue, sos=True, headers=emergency)
    assert second.all("Resource-Priority") == ["esnet.1"] and second["Path"] != first["Path"]
    assert kinds(pcscf) == ["emergency", "normal"]
    registrar.enrol(ue, sos=True, expires=0, headers={**emergency, "Expires": 0})
    assert kinds(pcscf) == ["normal"]
    registrar.enrol(ue, sos=True, headers=emergency)
    registrar.enrol(ue, expires=0, headers={**normal, "Expires": 0})
    assert kinds(pcscf) == ["emergency"]


def test_a_normal_and_an_emergency_contact_in_one_register(pcscf, ue, registrar):
    start(pcscf, registrar)
    registrar.enrol(ue, headers={"Authorization": ue.authorization("0" * 32),
                                 "Contact": f"<{ue.uri}>, <{ue.uri};sos>"})
    assert kinds(pcscf) == ["emergency", "normal"]


def test_the_expiry_is_that_of_the_ues_own_contact(pcscf, ue, registrar):
    start(pcscf, registrar)
    tablet = "<sip:192.0.2.77:5062>;expires=9000"
    for headers, expected in [
            ({"Contact": [tablet, f"<{ue.uri}>;expires=100", tablet]}, 100),
            ({"Contact": f"{tablet}, <{ue.uri}>", "Expires": 200}, 200),
            ({"Contact": f"<{ue.uri};sos>;expires=50, <{ue.uri}>;expires=300"}, 300)]:
        sent = ue.register(sos=False)
        registrar.accept(registrar.expect("REGISTER"), headers=headers)
        ue.expect(200, to=sent)
        [binding] = pcscf.ctl("registrations")
        assert -2 <= binding["expires_at"] - binding["registered_at"] - expected < 40


def test_a_binding_ends_by_expiry_or_by_a_star(pcscf, ue, registrar):
    start(pcscf, registrar)
    registrar.enrol(ue)
    registrar.enrol(ue, expires=0, headers={"Contact": "*", "Expires": 0})
    assert kinds(pcscf) == []
    registrar.enrol(ue, expires=1)
    wait_for(lambda: kinds(pcscf) == [], "the binding to expire")
    ue.expect(403, to=ue.invite("tel:+12025550123"))


def test_only_the_cores_200_changes_a_binding(pcscf, ue, registrar):
    start(pcscf, registrar)
    sent = ue.register(sos=False)
    registrar.respond(registrar.expect("REGISTER"), 403)
    ue.expect(403, to=sent)
    assert kinds(pcscf) == []
    registrar.enrol(ue)
    sent = ue.register(sos=False, expires=0)
    registrar.respond(registrar.expect("REGISTER"), 401)
    ue.expect(401, to=sent)
    registrar.enrol(ue, headers={"Contact": None, "Expires": None})
    assert kinds(pcscf) == ["normal"]


def subscribed(pcscf, ue, registrar, expires=3600):
    """The registrar's end of the P-CSCF's subscription."""
    start(pcscf, registrar, reg_event=True)
    registrar.enrol(ue)
    subscribe = registrar.expect("SUBSCRIBE")
    ok = registrar.respond(subscribe, 200, {"Expires": expires})
    return Dialog(registrar, subscribe, ok, caller=False)


def notify(dialog, version, registrations, state="active;expires=3600", status=200):
    """registrations: {identity: {contact: (state, event)}}."""
    body = f'<reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="{version}" state="full">'
    for number, (identity, contacts) in enumerate(registrations.items()):
        active = any(each[0] == "active" for each in contacts.values())
        body += (f'<registration aor="{identity}" id="r{number}" '
                 f'state="{"active" if active else "terminated"}">')
        for uri, (contact_state, event) in contacts.items():
            body += (f'<contact id="{number}-{uri}" state="{contact_state}" event="{event}">'
                     f"<uri>{uri}</uri></contact>")
        body += "</registration>"
    headers = {"Event": "reg", "Subscription-State": state,
               "Content-Type": "application/reginfo+xml"}
    dialog.peer.expect(status, to=dialog.request("NOTIFY", headers, body + "</reginfo>"))


ACTIVE, GONE = ("active", "registered"), ("terminated", "deactivated")


def test_a_normal_registration_is_subscribed_to_once(pcscf, ue, registrar):
    start(pcscf, registrar, reg_event=True)
    register = registrar.enrol(ue)
    subscribe = registrar.expect("SUBSCRIBE")
    assert (subscribe.uri, uri_of(subscribe["To"]), subscribe["Event"]) == (DEFAULT, DEFAULT, "reg")
    assert int(subscribe["Expires"]) > 3600 and "icid-value" in subscribe["P-Charging-Vector"]
    assert subscribe.uris("P-Asserted-Identity")[0].split(";")[0] == \
        register.uris("Path")[0].split(";")[0]
    registrar.respond(subscribe, 200, {"Expires": subscribe["Expires"]})
    registrar.enrol(ue)
    registrar.assert_silent(after=ue)


def test_an_emergency_registration_is_never_subscribed_to(pcscf, ue, registrar):
    start(pcscf, registrar, reg_event=True)
    registrar.enrol(ue, sos=True, headers={"Authorization": ue.authorization("0" * 32)})
    assert kinds(pcscf) == ["emergency"]
    registrar.assert_silent(after=ue)


def test_a_notify_ends_the_binding_that_it_names(pcscf, ue, registrar):
    dialog = subscribed(pcscf, ue, registrar)
    registrar.enrol(ue, sos=True, headers={"Authorization": ue.authorization("0" * 32)})
    tel = f"tel:+{MSISDN}"
    notify(dialog, 0, {DEFAULT: {ue.uri: ACTIVE, "sip:192.0.2.77": GONE}, tel: {ue.uri: ACTIVE}})
    assert kinds(pcscf) == ["emergency", "normal"]
    notify(dialog, 1, {DEFAULT: {ue.uri: GONE}, tel: {ue.uri: GONE}}, "terminated")
    wait_for(lambda: kinds(pcscf) == ["emergency"], "the normal binding to end")
    ue.assert_silent()


def test_a_notify_changes_the_registered_identities(pcscf, ue, registrar):
    dialog = subscribed(pcscf, ue, registrar)
    added, dropped = "sip:added@example.org", f"tel:+{MSISDN}"
    notify(dialog, 0, {DEFAULT: {ue.uri: ACTIVE}, dropped: {ue.uri: GONE},
                       added: {ue.uri: ("active", "created")},
                       "sip:tablets@example.org": {"sip:192.0.2.77": ACTIVE}})
    for preferred, asserted in ((added, added), (dropped, DEFAULT),
                                ("sip:tablets@example.org", DEFAULT)):
        ue.request("MESSAGE", "tel:+12025550123", {"P-Preferred-Identity": f"<{preferred}>"})
        assert registrar.expect("MESSAGE").uris("P-Asserted-Identity") == [asserted]


def test_a_notify_counts_only_from_the_core(pcscf, ue, registrar, peer):
    dialog = subscribed(pcscf, ue, registrar)
    dialog.peer = peer(Ue, "192.0.2.11")
    for listener, status in ((("127.0.0.1", 5060), 481), (("127.0.0.1", 5070), 403)):
        dialog.flow = dialog.peer.open(remote=listener)
        notify(dialog, 0, {DEFAULT: {ue.uri: GONE}}, "terminated", status)
    assert kinds(pcscf) == ["normal"]


def test_the_subscription_is_refreshed(pcscf, ue, registrar):
    dialog = subscribed(pcscf, ue, registrar, expires=4)
    refresh = registrar.expect("SUBSCRIBE")
    assert (refresh.call_id, refresh["To"], refresh.uri) == \
        (dialog.call_id, dialog.local, registrar.uri)


def test_a_refused_subscription_leaves_the_binding(pcscf, ue, registrar):
    start(pcscf, registrar, reg_event=True)
    registrar.enrol(ue)
    registrar.respond(registrar.expect("SUBSCRIBE"), 489)
    registrar.sync()
    assert kinds(pcscf) == ["normal"]
