"""Who the core is told that a caller is: P-Asserted-Identity, From, and the user's number."""

import pytest

from harness.checks import relayed
from harness.peers import HOME, IMSI, MSISDN, Call, Dialog
from harness.sip import uri_of

# As PyHSS lists them: the numbers have no plus and no phone-context.
SIP, TEL, BY_IMSI = f"sip:{MSISDN}@{HOME}", f"tel:{MSISDN}", f"sip:{IMSI}@{HOME}"
SECOND_SIP, SECOND_TEL = f"sip:+12025550199@{HOME};user=phone", "tel:+1-202-555-0199"
FRIEND = f"sip:12025550123@{HOME}"
ANONYMOUS = '"Anonymous" <sip:anonymous@anonymous.invalid>'
OWN, SHOWN = f'"Me" <{TEL}>;tag=1', f"<{SIP}>;tag=1"


@pytest.fixture(autouse=True)
def with_a_core(pcscf, registrar):
    pcscf.configure(core={"icscf": registrar.uri, "reg_event": False})


def test_a_tel_identity_is_asserted_after_its_sip_form(pcscf, ue, registrar):
    pcscf.start()
    alone = "tel:+12025550188"
    registrar.enrol(ue, [TEL, BY_IMSI, SIP, SECOND_TEL, SECOND_SIP, alone])
    for preferred, asserted in [
            (None, [SIP, TEL]), (f"<{TEL}>", [SIP, TEL]), (f"<{SIP}>", [SIP]),
            (f"<{SECOND_TEL}>", [SECOND_SIP, SECOND_TEL]),
            (f"<{TEL}>, <{BY_IMSI}>", [BY_IMSI, TEL]), (f"<{alone}>", [alone])]:
        ue.request("MESSAGE", FRIEND, {"P-Preferred-Identity": preferred})
        assert registrar.expect("MESSAGE").uris("P-Asserted-Identity") == asserted, preferred


def test_from_names_a_registered_sip_identity_or_nobody(pcscf, ue, registrar):
    pcscf.start()
    registrar.enrol(ue, [SIP, TEL, BY_IMSI, SECOND_TEL, SECOND_SIP])
    for written, privacy, shown in [
            (f"<{TEL}>", None, f"<{SIP}>"), (TEL, "none", f"<{SIP}>"),
            (f"<{SECOND_TEL}>", None, f"<{SECOND_SIP}>"),
            (f'"The boss" <{FRIEND}>', None, f"<{SIP}>"),
            (f'"<{SIP}>" <{FRIEND}>', None, f"<{SIP}>"),
            (f'"<{SIP}>=" <{FRIEND}>', None, f"<{SIP}>"),
            (f'"<{SIP};a=" <{FRIEND}>', None, f"<{SIP}>"),
            (f'"<sip:anonymous@{HOME}>=" <{FRIEND}>', None, ANONYMOUS),
            (f"<sip:anonymous;12025550123@{HOME}>", None, ANONYMOUS),
            (f"<sip:{MSISDN}@bank.example.org>", None, f"<{SIP}>"),
            (f'"Me" <{SIP}>', None, f'"Me" <{SIP}>'), (f"<{BY_IMSI}>", None, f"<{BY_IMSI}>"),
            (ANONYMOUS, "id", ANONYMOUS),
            (f"<sip:Anonymous@{HOME}>", None, f"<sip:Anonymous@{HOME}>"),
            ("<sip:12025550123@anonymous.invalid>", None, ANONYMOUS),
            (f"<{TEL}>", "id", ANONYMOUS),
            ("<sip:hidden@example.org>", "user;critical", ANONYMOUS)]:
        invite = relayed(ue, registrar, FRIEND, {"From": f"{written};tag=1", "Privacy": privacy})
        assert invite["From"] == f"{shown};tag=1", written


def test_from_is_left_alone_if_the_operator_says_so(pcscf, ue, registrar):
    pcscf.start(core={"rewrite_from": False})
    registrar.enrol(ue, [SIP, TEL])
    assert relayed(ue, registrar, FRIEND, {"From": OWN})["From"] == OWN


def assert_one_name_for_each_end(call):
    """A request and its response in each direction."""
    phone, core = call.caller, call.callee
    for sender, receiver, field, sent_as, arrives_as in (
            (phone, core, "From", OWN, SHOWN), (core, phone, "To", SHOWN, OWN)):
        sent = sender.request("INVITE")
        arrived = receiver.peer.expect("INVITE")
        receiver.peer.respond(arrived, 200)
        assert (arrived[field], sender.peer.expect(200, to=sent)[field]) == (arrives_as, sent_as)
        sender.request("ACK")
        assert receiver.peer.expect("ACK")[field] == arrives_as


def test_the_phone_sees_its_own_from_for_the_whole_call(pcscf, ue, registrar, pcrf):
    pcscf.start(core={"signalling_session": False})
    registrar.enrol(ue, [SIP, TEL])
    call = ue.call(registrar, FRIEND, {"From": OWN})
    assert (call.invite["From"], call.ack["From"], call.answer["From"]) == (SHOWN, SHOWN, OWN)
    assert_one_name_for_each_end(call)
    pcscf.restart()
    assert_one_name_for_each_end(call)
    pcrf.abort(pcrf.expect("AAR"))
    assert (registrar.expect("BYE")["From"], ue.expect("BYE")["To"]) == (SHOWN, OWN)


def test_the_phone_sees_its_own_from_in_a_call_that_fails(pcscf, ue, registrar):
    pcscf.start()
    registrar.enrol(ue, [SIP, TEL])
    sent = ue.invite(FRIEND, {"From": OWN})
    invite = registrar.expect("INVITE")
    registrar.respond(invite, 180)
    assert ue.expect(180, to=sent)["From"] == OWN
    ue.cancel(sent)
    cancel = registrar.expect("CANCEL")
    registrar.respond(cancel, 200)
    registrar.respond(invite, 487)
    assert (cancel["From"], registrar.expect("ACK")["From"]) == (SHOWN, SHOWN)
    assert ue.expect(487, to=sent)["From"] == OWN


def test_a_subscription_has_the_same_two_names_and_is_no_call(pcscf, ue, registrar):
    def held():
        counts = pcscf.ctl("status", status=None)["counts"]
        return [each["call_id"] for each in pcscf.ctl("calls")], counts["calls"], \
            counts["other_requests"]

    pcscf.start()
    registrar.enrol(ue, [SIP, TEL])
    sent = ue.request("SUBSCRIBE", SIP, {"From": OWN, "Event": "reg", "Expires": 600})
    subscribe = registrar.expect("SUBSCRIBE")
    notifier = Dialog(registrar, subscribe, registrar.respond(subscribe, 200), caller=False)
    subscriber = Dialog(ue, sent, ue.expect(200, to=sent), caller=True)
    notify = notifier.exchange(subscriber, "NOTIFY",
                               {"Event": "reg", "Subscription-State": "active"})
    assert (uri_of(subscribe["From"]), notify["To"]) == (SIP, OWN)

    call = Call(ue, ue.invite(FRIEND), registrar)
    assert held() == ([call.sent.call_id], 1, 1)
    pcscf.restart()
    assert held() == ([call.sent.call_id], 1, 1)


@pytest.mark.parametrize("identities, number", [
    ([SIP, TEL, BY_IMSI], MSISDN), ([BY_IMSI, SIP], MSISDN), (["sip:100@pbx", TEL], MSISDN),
    ([TEL, SECOND_TEL], "12025550199"), ([BY_IMSI, "sip:alice@example.org"], None)])
def test_a_number_without_a_plus_is_the_users_number(pcscf, ue, registrar, identities, number):
    pcscf.start()
    registrar.enrol(ue, identities)
    assert [each["msisdn"] for each in pcscf.ctl("registrations")] == [number]
    if number:
        pcscf.restart()  # which writes the attempt's row
        assert "The IMS core accepted the registration" in pcscf.ctl_text("explain", number)


@pytest.mark.parametrize("listed", [None, "<sip:192.0.2.77>;expires=60", "<{}>;expires=0"])
def test_a_200_that_grants_nothing_is_the_cores_doing(pcscf, ue, registrar, listed):
    pcscf.start()
    registrar.enrol(ue)
    sent = ue.register(sos=False)
    registrar.accept(registrar.expect("REGISTER"),
                     headers={"Contact": listed and listed.format(ue.uri)})
    ue.expect(200, to=sent)
    pcscf.wait_event("attempt", verdict="rejected", reason="core-granted-nothing")
    pcscf.wait_event("binding_ended", reason="core-granted-nothing")
    registrar.enrol(ue, expires=0, headers={"Expires": 0})
    pcscf.wait_event("attempt", verdict="accepted", reason="deregistered")
