"""Everything for a phone follows its one way, whichever of its messages moved that."""

import pytest

from harness.mobile import Mobile
from harness.network import UE, nft
from harness.peers import Call, Dialog, Ue
from harness.sip import sdp
from harness.wait import wait_for

PRIVATE = ("10.0.0.7", 5060)
UDP_ONLY = ("udp",)
LARGE = sdp("127.0.0.1", extra="a=x-padding:0123456789\r\n" * 100)

anywhere = pytest.mark.parametrize("private", [None, PRIVATE], ids=["direct", "nat"])


@pytest.fixture(autouse=True)
def with_a_core(pcscf, registrar):
    pcscf.configure(core={"icscf": registrar.uri, "reg_event": False})


def call_back(registrar, register, body="", method="INVITE"):
    return registrar.request(method, register.uris("Contact")[0],
                             {"Route": register.all("Path")}, body)


def drop(pcscf, phone, flow=None):
    """Returns when the daemon has seen the connection close."""
    before = pcscf.ctl("status")["sip"]["connections"]
    phone.drop(flow)
    wait_for(lambda: pcscf.ctl("status")["sip"]["connections"] < before, "one connection less")


def test_the_ack_follows_a_callback_that_fell_back_to_udp(pcscf, peer, registrar):
    phone = peer(Mobile, transport="tcp", listen=UDP_ONLY)
    pcscf.start()
    register = registrar.enrol(phone)
    drop(pcscf, phone)
    call = Call(registrar, call_back(registrar, register), phone)
    assert call.invite.flow.transport == call.ack.flow.transport == "udp"
    assert call.ack["Via"].startswith("SIP/2.0/UDP ")


def test_the_ack_follows_a_reinvite_that_fell_back_to_udp(pcscf, peer, far):
    phone = peer(Mobile, transport="tcp", listen=UDP_ONLY)
    pcscf.start()
    call = phone.call(far)
    drop(pcscf, phone)
    for status in (200, 488):
        call.callee.exchange(call.caller, "INVITE", status=status)


def test_an_ack_finds_its_own_way_when_the_connection_has_just_closed(pcscf, peer, registrar):
    phone = peer(Mobile, transport="tcp", listen=UDP_ONLY)
    pcscf.start()
    sent = call_back(registrar, registrar.enrol(phone))
    phone.respond(phone.expect("INVITE"), 200)
    answer = registrar.expect(200, to=sent)
    drop(pcscf, phone)
    Dialog(registrar, sent, answer, caller=True).request("ACK")
    assert phone.expect("ACK")["Via"].startswith("SIP/2.0/UDP ")


@anywhere
@pytest.mark.parametrize("status", [200, 486])
def test_it_answers_on_a_new_connection(pcscf, peer, registrar, private, status):
    phone = peer(Mobile, transport="tcp", listen=(), private=private)
    pcscf.start()
    register = registrar.enrol(phone)
    sent = call_back(registrar, register)
    invite = phone.expect("INVITE")
    phone.respond(invite, 180)
    registrar.expect(180)
    drop(pcscf, phone)
    invite.flow = phone.use("tcp")
    phone.respond(invite, status)
    answer = registrar.expect(status, to=sent)
    if status == 200:
        Dialog(registrar, sent, answer, caller=True).request("ACK")
    assert phone.expect("ACK").flow is invite.flow
    call_back(registrar, register, method="MESSAGE")
    assert phone.expect("MESSAGE").flow is invite.flow, "the binding has moved too"


@anywhere
def test_a_cancel_follows_the_phone(pcscf, peer, registrar, private):
    phone = peer(Mobile, transport="tcp", listen=(), private=private)
    pcscf.start()
    sent = call_back(registrar, registrar.enrol(phone))
    phone.respond(phone.expect("INVITE"), 180)
    registrar.expect(180)
    drop(pcscf, phone)
    registrar.enrol(phone)
    registrar.cancel(sent)
    assert phone.expect("CANCEL").flow is phone.flow


@anywhere
@pytest.mark.parametrize("first, then", [("tcp", "tcp"), ("tcp", "udp"), ("udp", "tcp")])
def test_a_call_follows_a_new_registration(pcscf, peer, registrar, far, private, first, then):
    phone = peer(Mobile, transport=first, listen=UDP_ONLY, private=private, names_source_port=True)
    pcscf.start()
    registrar.enrol(phone)
    call = phone.call(far)
    if first == "tcp":
        drop(pcscf, phone)
    phone.use(then)
    registrar.enrol(phone)
    assert call.hang_up(by="callee").flow.transport == then


@anywhere
def test_a_call_follows_a_local_registration(pcscf, pcrf, peer, far, private):
    phone = peer(Mobile, transport="tcp", listen=(), private=private)
    pcscf.start()
    phone.expect(200, to=phone.register())
    call = phone.call(far)
    drop(pcscf, phone)
    phone.expect(200, to=phone.register())
    assert call.hang_up(by="callee").flow is phone.flow


@anywhere
def test_a_call_made_before_the_registration_follows_it_too(pcscf, peer, registrar, far, private):
    phone = peer(Mobile, transport="tcp", listen=(), private=private)
    pcscf.start()
    call = phone.call(far)
    registrar.enrol(phone)
    drop(pcscf, phone)
    registrar.enrol(phone)
    call.hang_up(by="callee")


def test_an_emergency_call_follows_the_normal_registration(pcscf, peer, registrar, far):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    registrar.enrol(phone)
    registrar.enrol(phone, sos=True, headers={"Authorization": phone.authorization()})
    call = phone.call(far)
    drop(pcscf, phone)
    registrar.enrol(phone)
    call.hang_up(by="callee")


def test_a_refused_register_moves_nothing(pcscf, peer, registrar, far):
    phone = peer(Mobile, private=PRIVATE)
    impostor = peer(Mobile, port=6000, private=PRIVATE)
    pcscf.start()
    registrar.enrol(phone)
    call = phone.call(far)
    sent = impostor.register(sos=False)
    registrar.respond(registrar.expect("REGISTER"), 403)
    impostor.expect(403, to=sent)
    call.hang_up(by="callee")


@pytest.mark.parametrize("private, names_source_port", [(None, True), (PRIVATE, False)])
def test_only_its_large_invite_came_over_tcp(pcscf, peer, registrar, far, private,
                                             names_source_port):
    phone = peer(Mobile, listen=UDP_ONLY, private=private, names_source_port=names_source_port)
    pcscf.start()
    registrar.enrol(phone)
    phone.use("tcp")
    call = phone.call(far, body=LARGE)
    drop(pcscf, phone)
    assert call.hang_up(by="callee").flow.transport == "udp"


def test_the_registered_connection_outlasts_a_passing_one(pcscf, peer, registrar, far):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    registrar.enrol(phone)
    registered = phone.flow
    call = phone.call(far)
    for _ in range(4):
        call.caller.flow = phone.use("tcp")
        call.caller.exchange(call.callee, "INFO")
    for flow in phone.endpoint.connections[1:]:
        drop(pcscf, phone, flow)
    assert call.hang_up(by="callee").flow is registered


@pytest.mark.parametrize("listen", ["udp", "tcp"])
def test_the_contact_is_tried_when_via_names_a_dead_port(pcscf, peer, far, listen):
    phone = peer(Mobile, transport="tcp", listen=(listen,), names_source_port=True)
    pcscf.start()
    call = phone.call(far, headers={"Contact": f"<sip:{UE}:{phone.port};transport=tcp>"})
    drop(pcscf, phone)
    assert call.hang_up(by="callee").flow.transport == listen


def test_a_contact_on_another_host_is_never_tried(pcscf, peer, far):
    phone = peer(Mobile, transport="tcp", listen=())
    other = peer(Ue, "192.0.2.11")
    pcscf.start(timers={"t1_ms": 100})
    call = phone.call(far, headers={"Contact": other.contact})
    drop(pcscf, phone)
    far.expect(430, to=call.callee.request("BYE"))
    other.assert_silent()


@pytest.mark.parametrize("restart", [False, True])
def test_no_port_is_guessed_behind_a_nat(pcscf, peer, registrar, restart):
    """The neighbour has the public port that the first phone has on its own side of the NAT."""
    phone = peer(Mobile, port=6000, transport="tcp", listen=(), private=PRIVATE)
    neighbour = peer(Ue, port=PRIVATE[1])
    pcscf.start()
    register = registrar.enrol(phone)
    if restart:
        pcscf.restart()
    else:
        drop(pcscf, phone)
    sent = call_back(registrar, register)
    assert registrar.expect(430, to=sent).start == "SIP/2.0 430 Flow Failed"
    pcscf.wait_event("attempt", reason="flow-failed")
    neighbour.assert_silent()
    assert neighbour.endpoint.connections == []


def test_no_response_goes_to_a_guessed_port_either(pcscf, peer, registrar, far):
    phone = peer(Mobile, port=6000, transport="tcp", listen=(), private=PRIVATE)
    neighbour = peer(Ue, port=PRIVATE[1])
    pcscf.start()
    phone.register(sos=False)
    phone.invite()
    register, invite = registrar.expect("REGISTER"), far.expect("INVITE")
    drop(pcscf, phone)
    registrar.respond(register, 403)
    far.respond(invite, 486)
    neighbour.assert_silent(after=far)
    assert neighbour.endpoint.connections == []


def test_two_phones_behind_one_nat_keep_their_own_calls(pcscf, peer, far):
    """Even if they have one private address, behind two routers."""
    phones = [peer(Mobile, port=6000 + n, transport=transport, private=PRIVATE)
              for n, transport in enumerate(("udp", "udp", "tcp", "tcp"))]
    pcscf.start()
    for call in [phone.call(far) for phone in phones]:
        call.hang_up(by="callee")


def test_a_request_waits_for_the_phone_to_connect_again(pcscf, peer, registrar, far):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start(timers={"t1_ms": 3000})
    registrar.enrol(phone)
    call = phone.call(far)
    drop(pcscf, phone)
    sent = call.callee.request("BYE")
    far.sync()
    registrar.enrol(phone)
    phone.respond(phone.expect("BYE"), 200)
    far.expect(200, to=sent)


@pytest.mark.parametrize("status", [200, 486])
def test_responses_wait_for_the_phone_to_connect_again(pcscf, peer, registrar, far, status):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    registrar.enrol(phone)
    sent = phone.invite()
    invite = far.expect("INVITE")
    drop(pcscf, phone)
    far.respond(invite, status)
    far.sync()
    registrar.enrol(phone)
    assert phone.expect(status, to=sent).flow is phone.flow


def test_responses_leave_a_connection_that_has_gone_silent(pcscf, peer, registrar, far):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    registrar.enrol(phone)
    sent = phone.invite()
    invite = far.expect("INVITE")
    phone.expect(100)
    swallow(f"tcp dport {phone.flow.sock.getsockname()[1]}")
    phone.use("tcp")
    registrar.enrol(phone)
    far.respond(invite, 486)
    assert phone.expect(486, to=sent).flow is phone.flow


def test_a_response_keeps_to_its_connection_while_that_works(pcscf, peer, far):
    phone = peer(Mobile, transport="tcp")
    pcscf.start()
    call = phone.call(far)
    sent = call.caller.request("INFO")
    info = far.expect("INFO")
    call.caller.flow = phone.use("tcp")
    call.caller.exchange(call.callee, "UPDATE")
    far.respond(info, 200)
    assert phone.expect(200, to=sent).flow is sent.flow


def test_responses_follow_a_nat_that_changes_the_port(pcscf, peer, far):
    phone = peer(Mobile, private=PRIVATE)
    pcscf.start()
    sent = phone.invite()
    invite = far.expect("INVITE")
    ringing = far.respond(invite, 183)
    early = Dialog(phone, sent, phone.expect(183), caller=True)
    early.flow = phone.rebind()
    early.exchange(Dialog(far, invite, ringing, caller=False), "UPDATE")
    far.respond(invite, 200)
    phone.expect(200, to=sent)


@pytest.mark.parametrize("cancels", [False, True])
def test_a_repeat_or_a_cancel_on_a_new_connection_moves_the_way(pcscf, peer, far, cancels):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    sent = phone.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    phone.expect(180)
    drop(pcscf, phone)
    sent.flow = phone.use("tcp")
    phone.cancel(sent) if cancels else phone.send(sent)
    phone.sync()
    far.respond(invite, 487)
    phone.expect(487, to=sent)


def test_clear_text_does_not_move_a_way_under_tls(pcscf, peer, pki, far):
    certificate, key = pki.issue("127.0.0.1")
    phone = peer(Mobile, proxy=("127.0.0.1", 5061), transport="tls", tls=pki.client())
    pcscf.start(sip={"access": "127.0.0.1:5060, tls:127.0.0.1:5061"},
                tls={"certificate": certificate, "key": key})
    call = phone.call(far)
    call.caller.flow = phone.open("udp", ("127.0.0.1", 5060))
    call.caller.exchange(call.callee, "INFO")
    assert call.hang_up(by="callee").flow.transport == "tls"


def swallow(match):
    nft(f"table inet way {{ chain in {{ type filter hook input priority 0; {match} drop; }}; }}")


@pytest.mark.parametrize("case, transport", [
    ("listens", "tcp"), ("refuses", "udp"), ("drops", "udp"), ("nat", "udp"), ("small", "udp")])
def test_a_large_request_tries_tcp_first(pcscf, peer, registrar, case, transport):
    """Without the fallback after T1, the connection would fail only long after our patience."""
    phone = peer(Mobile, listen=UDP_ONLY if case == "refuses" else ("udp", "tcp"),
                 private=PRIVATE if case == "nat" else None)
    pcscf.start(timers={"partial_timeout_s": 600})
    register = registrar.enrol(phone)
    if case == "drops":
        swallow(f"tcp dport {phone.port}")
    call = Call(registrar, call_back(registrar, register, "" if case == "small" else LARGE), phone)
    assert call.invite.flow.transport == transport
    assert call.invite["Via"].startswith(f"SIP/2.0/{transport.upper()} ")
    call.hang_up()


@pytest.mark.parametrize("moved_by", ["call", "register"])
def test_the_way_is_one_again_after_a_restart(pcscf, peer, registrar, far, moved_by):
    phone = peer(Mobile, private=PRIVATE)
    pcscf.start()
    register = registrar.enrol(phone)
    call = phone.call(far)
    call.caller.flow = phone.rebind()
    if moved_by == "call":
        call.caller.exchange(call.callee, "UPDATE")
    else:
        register = registrar.enrol(phone)
    pcscf.restart()
    call.callee.exchange(call.caller, "INFO")
    call_back(registrar, register, method="MESSAGE")
    phone.respond(phone.expect("MESSAGE"), 200)
    phone.rebind()
    registrar.enrol(phone)
    call.hang_up(by="callee")


@pytest.mark.parametrize("sos", [False, True])
def test_a_restored_call_follows_either_registration(pcscf, peer, registrar, far, sos):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    credentials = {"Authorization": phone.authorization()}
    pcscf.start()
    for kind in (False, True):
        registrar.enrol(phone, sos=kind, headers=credentials)
    call = phone.call(far)
    pcscf.restart()
    phone.use("tcp")
    registrar.enrol(phone, sos=sos, headers=credentials)
    call.hang_up(by="callee")


@pytest.mark.parametrize("registered", [False, True])
def test_options_to_our_own_address_get_200(pcscf, ue, registrar, far, registered):
    pcscf.start()
    if registered:
        registrar.enrol(ue)
    for uri in ("sip:127.0.0.1", "sip:ping@127.0.0.1:5060;transport=udp"):
        ue.expect(200, to=ue.request("OPTIONS", uri))
    registrar.assert_silent(after=ue)
    ue.request("OPTIONS", "sip:112@127.0.0.1")
    assert far.expect("OPTIONS").uri == "urn:service:sos"


def test_a_ping_moves_the_way(pcscf, peer, registrar):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    register = registrar.enrol(phone)
    drop(pcscf, phone)
    user = {"From": f"<{phone.identity}>;tag=1"}
    phone.expect(200, to=phone.request("OPTIONS", "sip:127.0.0.1", user))
    Call(registrar, call_back(registrar, register), phone)
