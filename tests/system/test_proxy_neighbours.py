"""What is meant for one phone stays with it, whoever else sends from its address."""

import contextlib
import socket

import pytest

from harness.mobile import Mobile
from harness.network import ACCESS, nft
from harness.peers import Call, FarEnd
from harness.wait import wait_for

PRIVATE = ("192.168.1.2", 5060)
ANOTHER = {"imsi": "001010000000002", "imei": "00123456-789099-0"}

each_transport = pytest.mark.parametrize("transport", ["udp", "tcp"])


@pytest.fixture(autouse=True)
def with_a_core(pcscf, registrar):
    pcscf.configure(core={"icscf": registrar.uri, "reg_event": False})


def call_back(registrar, register, method="INVITE"):
    return registrar.request(method, register.uris("Contact")[0], {"Route": register.all("Path")})


def ping(phone, headers=None):
    phone.expect(200, to=phone.request("OPTIONS", "sip:127.0.0.1", headers))


def as_user(phone):
    return {"From": f"<{phone.identity}>;tag=1"}


def connection_count(pcscf):
    return pcscf.ctl("status")["sip"]["connections"]


@each_transport
@pytest.mark.parametrize("imei", [None, ANOTHER["imei"]])
def test_a_twin_with_the_same_private_address_shares_no_way(pcscf, peer, registrar, far, transport,
                                                            imei):
    phone = peer(Mobile, port=6000, transport=transport, private=PRIVATE)
    twin = peer(Mobile, port=6001, transport="tcp", private=PRIVATE, **{**ANOTHER, "imei": imei})
    pcscf.start()
    registrar.enrol(phone)
    call, twins_call = phone.call(far), twin.call(far)
    ping(twin, as_user(twin))
    call.hang_up(by="callee")
    twins_call.hang_up(by="callee")


def test_nor_does_it_share_the_way_of_a_local_registration(pcscf, pcrf, peer, far):
    phone = peer(Mobile, port=6000, private=PRIVATE)
    twin = peer(Mobile, port=6001, private=PRIVATE, imei=None)
    pcscf.start()
    phone.expect(200, to=phone.register())
    for call in (phone.call(far), twin.call(far)):
        call.hang_up(by="callee")


def test_another_program_on_the_host_does_not_move_the_way(pcscf, peer, registrar, far):
    phone = peer(Mobile, port=6000, imei=None)
    other = peer(Mobile, port=6001, transport="tcp", imei=None)
    pcscf.start()
    register = registrar.enrol(phone)
    other.call(far)
    Call(registrar, call_back(registrar, register), phone)


@pytest.mark.parametrize("header", ["From", "P-Preferred-Identity"])
def test_a_phone_without_an_instance_is_known_by_its_user(pcscf, peer, registrar, far, header):
    phone = peer(Mobile, private=PRIVATE, imei=None, listen=("udp",))
    pcscf.start()
    registrar.enrol(phone, [phone.identity])
    phone.use("tcp")
    call = phone.call(far, headers={header: as_user(phone)["From"]})
    phone.drop()
    assert call.hang_up(by="callee").flow.transport == "udp"


@pytest.mark.parametrize("transport, knows", [("udp", "user"), ("tcp", "user"), ("tcp", "dialog")])
def test_a_new_request_goes_over_the_registered_flow(pcscf, peer, registrar, transport, knows):
    """Even if a neighbour knows enough to move the way. T1 is the time that the phone has."""
    phone = peer(Mobile, port=6000, transport=transport, private=PRIVATE)
    impostor = peer(Mobile, port=6001, transport="tcp", private=PRIVATE)
    pcscf.start(timers={"t1_ms": 3000})
    register = registrar.enrol(phone)
    if knows == "user":
        ping(impostor, as_user(phone))
    else:
        call = Call(registrar, call_back(registrar, register), phone)
        call.callee.peer, call.callee.flow = impostor, impostor.flow
        call.callee.exchange(call.caller, "INFO")
    Call(registrar, call_back(registrar, register), phone)


@each_transport
def test_it_leaves_a_registered_flow_that_has_gone_silent(pcscf, peer, registrar, transport):
    phone = peer(Mobile, transport=transport, private=PRIVATE)
    pcscf.start(timers={"t1_ms": 100})
    register = registrar.enrol(phone)
    port = phone.flow.sock.getsockname()[1]
    nft("table inet nat { chain in { type filter hook input priority 0; "
        f"{transport} dport {port} drop; }}; }}")
    phone.use("tcp")
    ping(phone, as_user(phone))
    call = Call(registrar, call_back(registrar, register), phone)
    assert call.invite.flow is call.ack.flow is phone.flow


def test_a_via_with_the_public_address_does_not_hide_the_nat(pcscf, peer, registrar, far):
    phone = peer(Mobile, port=6000, private=PRIVATE)
    impostor = peer(Mobile, port=6001, private=(phone.host, phone.port), **ANOTHER)
    pcscf.start()
    registrar.enrol(phone)
    call = phone.call(far)
    impostor.request("OPTIONS", "sip:127.0.0.1", {"Via": impostor.via().replace(";rport", "")})
    impostor.sync()
    impostor.use("tcp")
    ping(impostor)
    call.hang_up(by="callee")


def test_a_request_moves_both_registrations_of_its_phone(pcscf, peer, registrar, far):
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    pcscf.start()
    registrar.enrol(phone)
    register = registrar.enrol(phone, sos=True, headers={"Authorization": phone.authorization()})
    phone.drop()
    wait_for(lambda: connection_count(pcscf) == 0, "the connection to close")
    phone.call(far).hang_up()
    Call(registrar, call_back(registrar, register), phone)


def test_whoever_gets_a_message_does_not_become_a_second_address(pcscf, ue, registrar, peer):
    """The core passes a MESSAGE on without a 100, and its recipient can read our branch."""
    recipient = peer(FarEnd, "192.0.2.11", 5062)
    pcscf.start()
    registrar.enrol(ue)
    sent = ue.request("MESSAGE", "sip:bob@example.org")
    message = registrar.expect("MESSAGE")
    recipient.send(recipient.build_response(message, 200), recipient.flow)
    ue.expect(200, to=sent)
    assert pcscf.events("second_address") == []


def test_repeats_of_a_request_do_not_pile_up_responses(pcscf, peer, far):
    """Each short repeat asks for a response of 60 kB, and the phone reads none of them."""
    phone = peer(Mobile, transport="tcp", listen=(), private=PRIVATE)
    padding = b"\r\nVia: SIP/2.0/TCP a;x=" + b"a" * 60000 + b"\r\nFrom:"
    pcscf.start(env={"ASAN_OPTIONS": "quarantine_size_mb=1"})
    before = pcscf.resident_kb()
    for _ in range(20):
        repeat = bytes(phone.build("OPTIONS", "sip:127.0.0.1"))
        with socket.create_connection(ACCESS, source_address=(phone.host, 0)) as connection:
            connection.sendall(repeat.replace(b"\r\nFrom:", padding, 1))
            assert connection.recv(11) == b"SIP/2.0 200"
            with contextlib.suppress(ConnectionError):
                connection.sendall(repeat * 500)
            wait_for(lambda: connection_count(pcscf) == 0, "the daemon to disconnect")
    assert pcscf.resident_kb() - before < 30000
