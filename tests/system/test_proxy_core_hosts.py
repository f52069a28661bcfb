"""The core is a set of trusted hosts with names, and any of them may speak for a dialog."""

import pytest

from harness.dns import NameServer, Srv
from harness.network import ECSCF
from harness.peers import SOS, Call, Dialog, FarEnd, Peer, Ue
from harness.wait import wait_for

SECOND = "127.0.0.21"


@pytest.fixture
def second(peer):
    return peer(FarEnd, SECOND, 5060)


def move(dialog, host):
    """The dialog's end speaks from another host from now on."""
    dialog.peer, dialog.flow = host, host.flow
    return dialog


@pytest.mark.parametrize("settings", [
    {"core": {"trusted": SECOND}}, {"core": {"icscf": f"sip:{SECOND}"}},
    {"emergency": {"ecscf": f"sip:127.0.0.1:5080, sip:{SECOND}"}}], ids=str)
def test_another_host_goes_on_with_the_dialog(pcscf, ue, far, second, settings):
    pcscf.start(settings)
    call = ue.call(far)
    move(call.callee, second)
    for method in ("INVITE", "NOTIFY"):
        call.callee.exchange(call.caller, method)
    call.hang_up(by="callee")


def test_another_host_needs_both_our_trust_and_our_token(pcscf, ue, far, second, peer):
    pcscf.start(core={"trusted": SECOND})
    call = ue.call(far)
    guessed = [route.replace("relay=", "relay=0") for route in call.callee.routes]
    for route in (None, guessed):
        second.expect(481, to=move(call.callee, second).request("BYE", {"Route": route}))
    stranger = peer(FarEnd, "127.0.0.66", 5060)
    stranger.expect(403, to=move(call.callee, stranger).request("BYE"))
    ue.assert_silent()


def test_a_strict_router_shows_the_token_in_the_request_line(pcscf, ue, far, second):
    pcscf.start(core={"trusted": SECOND})
    call = ue.call(far)
    ours = call.callee.routes[0][1:-1]
    move(call.callee, second).request("BYE", {"Route": ue.contact}, uri=ours)
    assert ue.expect("BYE").uri == ue.uri


def test_another_host_may_cancel(pcscf, ue, registrar, second):
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False, "trusted": SECOND})
    register = registrar.enrol(ue)
    sent = registrar.request("INVITE", ue.uri, {"Route": register.all("Path")})
    ue.respond(ue.expect("INVITE"), 180)
    registrar.expect(180)
    sent.flow = second.flow
    second.cancel(sent)
    ue.expect("CANCEL")


def test_the_ecscf_knows_its_dialogs_likewise(ecscf, peer):
    pcscf, other = (peer(Peer, host, 5070, ECSCF) for host in ("127.0.0.1", "127.0.0.2"))
    psap, backup = (peer(Peer, host, 5102, ECSCF) for host in ("127.0.0.1", SECOND))
    ecscf.start({"psap backup": {"uri": backup.uri, "services": "sos.fire"}},
                sip={"trusted": "127.0.0.1, 127.0.0.2"})
    sent = pcscf.request("INVITE", SOS)
    invite = psap.expect("INVITE")
    backup.send(psap.build_response(invite, 180), backup.flow)
    pcscf.expect(180, to=sent)
    call = Call(pcscf, sent, psap, invite=invite)
    sent = move(call.caller, other).request("INFO")
    psap.respond(psap.expect("INFO"), 200)
    other.expect(200, to=sent)
    move(call.callee, backup).request("BYE")
    pcscf.expect("BYE")


@pytest.mark.parametrize("status", [200, 486])
@pytest.mark.parametrize("trusted", [True, False])
def test_a_hop_answers_from_its_second_address(pcscf, ue, far, second, trusted, status):
    pcscf.start(core={"trusted": SECOND if trusted else None})
    sent = ue.invite()
    second.send(far.build_response(far.expect("INVITE"), status), second.flow)
    ue.expect(status, to=sent)
    assert trusted or pcscf.wait_event("second_address", answers_from=SECOND)


def test_an_unlisted_second_address_may_then_end_the_call(pcscf, ue, far, second):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    ok = second.send(far.build_response(invite, 200), second.flow)
    near = Dialog(ue, sent, ue.expect(200, to=sent), caller=True)
    Dialog(second, invite, ok, caller=False).exchange(near, "BYE")


@pytest.mark.parametrize("status", [200, 603])
def test_no_unlisted_host_answers_for_a_hop_that_has_spoken(pcscf, ue, far, second, status):
    pcscf.start(timers={"t1_ms": 50})
    sent = ue.invite()
    invite = far.expect("INVITE")
    wait_for(lambda: len(far.repeats) >= 3, "the time after which a second address would count")
    far.respond(invite, 180)
    ue.expect(180, to=sent)
    second.send(second.build_response(invite, status), second.flow)
    ue.assert_silent(after=second)


@pytest.mark.parametrize("header", ["Record-Route", "Contact"])
def test_a_name_from_the_core_is_resolved(pcscf, ue, far, second, peer, header):
    peer(NameServer, pcscf, {"node.example.org": SECOND})
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    named = {"Contact": "<sip:node.example.org:5060>",
             "Record-Route": ["<sip:node.example.org:5060;lr>", *invite.all("Record-Route")]}
    ok = far.respond(invite, 200, {header: named[header]})
    near = Dialog(ue, sent, ue.expect(200, to=sent), caller=True)
    near.request("ACK")
    second.expect("ACK")
    other = move(Dialog(far, invite, ok, caller=False), second)
    near.exchange(other, "INFO")
    pcscf.restart()
    near.exchange(other, "UPDATE")
    other.exchange(near, "BYE")


def test_a_dialog_stays_with_its_server_until_that_fails(pcscf, ue, far, second, peer):
    peer(NameServer, pcscf, {"_sip._udp.pool.example.org": [Srv("a.example.org", 5060, 1),
                                                            Srv("b.example.org", far.port, 2)],
                             "a.example.org": SECOND, "b.example.org": far.host})
    pcscf.start()
    call = Call(ue, ue.invite(), far, {"Contact": "<sip:pool.example.org;transport=udp>"})
    call.caller.exchange(call.callee, "INFO")
    far.close()
    pcscf.reload(timers={"t1_ms": 20})
    assert ue.final(call.caller.request("INFO")).status >= 400
    call.caller.request("BYE")
    second.expect("BYE")


def test_a_name_without_an_address_leaves_the_dialog_where_it_was(pcscf, ue, far, peer):
    peer(NameServer, pcscf, {})
    pcscf.start()
    Call(ue, ue.invite(), far, {"Contact": "<sip:internal.example.org>"}).hang_up()


def test_no_name_from_a_phone_is_resolved(pcscf, ue, far, second, peer):
    server = peer(NameServer, pcscf, {"phone.example.org": SECOND})
    pcscf.start()
    lies = {"Contact": "<sip:phone.example.org>", "Record-Route": "<sip:phone.example.org;lr>"}
    call = ue.call(far, headers=lies)
    call.caller.exchange(call.callee, "UPDATE", lies)
    sent = call.callee.request("UPDATE")
    ue.respond(ue.expect("UPDATE"), 200, lies)
    far.expect(200, to=sent)
    call.hang_up(by="callee")
    assert server.asked == []


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_bye_outlasts_a_closed_port(pcscf, ue, peer, transport):
    far = peer(FarEnd, transport=transport)
    pcscf.start(emergency={"ecscf": far.uri})
    call = ue.call(far)
    far.close()
    sent = call.caller.request("BYE")
    ue.assert_silent()
    far = peer(FarEnd, transport=transport)
    far.respond(far.expect("BYE"), 200)
    ue.expect(200, to=sent)


def test_only_a_2xx_recomputes_the_route_set(pcscf, ue, far, second):
    pcscf.start()
    sent = ue.invite()
    invite = far.expect("INVITE")
    routed = {"Contact": second.contact,
              "Record-Route": [f"<{far.uri};lr>", *invite.all("Record-Route")]}
    far.respond(invite, 183, routed)
    early = Dialog(ue, sent, ue.expect(183), caller=True)
    far.respond(invite, 180, {"Contact": second.contact, "Record-Route": None})
    ue.expect(180)
    early.request("PRACK")
    assert far.expect("PRACK").all("Route") == [f"<{far.uri};lr>"]
    far.respond(invite, 200, {"Contact": second.contact})
    ue.expect(200, to=sent)
    early.request("ACK")
    assert "Route" not in second.expect("ACK")


@pytest.mark.parametrize("status", [503, 504, 477])
def test_a_proxys_word_that_the_psap_is_dead_clears_the_call(pcscf, ue, far, status):
    pcscf.start(timers={"max_age_s": 1})
    ue.call(far)
    for _ in range(3):
        ue.respond(ue.expect("OPTIONS"), 200)
        far.respond(far.expect("OPTIONS"), status)
    ue.expect("BYE")
    pcscf.wait_event("call_ended", reason="vanished")


def subscribe(pcscf, ue, registrar, **settings):
    """Returns the notifier's end of a subscription that would last for a week."""
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False}, **settings)
    registrar.enrol(ue)
    sent = ue.request("SUBSCRIBE", ue.identity, {"Event": "reg", "Expires": 600000})
    arrived = registrar.expect("SUBSCRIBE")
    ok = registrar.respond(arrived, 200, {"Expires": 600000})
    near = Dialog(ue, sent, ue.expect(200, to=sent), caller=True)
    return near, Dialog(registrar, arrived, ok, caller=False)


ACTIVE = {"Event": "reg", "Subscription-State": "active;expires=600000"}


@pytest.mark.parametrize("status, ends", [(None, True), (489, True), (404, True), (500, False)])
def test_a_notify_that_fails_ends_the_subscription(pcscf, ue, registrar, status, ends):
    _, notifier = subscribe(pcscf, ue, registrar, timers={"t1_ms": 500 if status else 50})
    sent = notifier.request("NOTIFY", ACTIVE)
    notify = ue.expect("NOTIFY")
    if status:
        ue.respond(notify, status)
    registrar.final(sent)
    sent = notifier.request("NOTIFY", ACTIVE)
    if ends:
        registrar.expect(481, to=sent)
    else:
        ue.expect("NOTIFY")


@pytest.mark.parametrize("status, ends", [(489, True), (500, False)])
def test_a_refresh_that_fails_may_end_the_subscription(pcscf, ue, registrar, status, ends):
    subscriber, notifier = subscribe(pcscf, ue, registrar)
    subscriber.exchange(notifier, "SUBSCRIBE", status=status)
    sent = notifier.request("NOTIFY", ACTIVE)
    assert registrar.expect(481, to=sent) if ends else ue.expect("NOTIFY")


def test_many_invites_with_one_call_id_do_not_hide_a_call(pcscf, ue, far):
    """Only dialogs are searched for a request, so pending INVITEs cost it nothing."""
    pcscf.start()
    call = ue.call(far)
    same = {name: call.sent[name] for name in ("From", "Call-ID")}
    for _ in range(200):
        ue.invite(headers=same)
        far.respond(far.expect("INVITE"), 180)
    call.hang_up()


def test_the_search_among_dialogs_with_the_same_identifiers_is_bounded(pcscf, ue, far, peer):
    """It takes a callee that repeats its tag, as well as a caller that repeats its own."""
    other = peer(Ue, "192.0.2.11")
    pcscf.start()
    call = ue.call(far)
    same = {name: call.sent[name] for name in ("From", "Call-ID")}

    def add_namesake():
        sent = other.invite(headers=same)
        far.respond(far.expect("INVITE"), 180, tag=call.answer.tag("To"))
        other.expect(180, to=sent)

    for _ in range(63):
        add_namesake()
    call.caller.exchange(call.callee, "INFO")
    add_namesake()
    ue.expect(481, to=call.caller.request("INFO"))
