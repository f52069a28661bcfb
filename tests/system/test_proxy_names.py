"""Configured host names are resolved off the event loop, and a UE's are never resolved."""

import pytest

from harness.checks import logged, relayed
from harness.dns import NameServer
from harness.emergency_network import Network
from harness.network import CORE, ECSCF, hostport
from harness.peers import SOS, Call, FarEnd
from harness.wait import wait_for

NAME = "ecscf.example.org"
SCSCF = "scscf.example.org"
URI = f"sip:{NAME}:5080"


def test_the_first_call_finds_an_ecscf_by_its_name(pcscf, ue, far, peer):
    peer(NameServer, pcscf, {NAME: far.host})
    pcscf.start(emergency={"ecscf": URI})
    call = ue.call(far)
    assert call.invite.uris("Route") == [f"{URI};lr"]
    call.hang_up(by="callee")


def test_a_name_follows_its_address_and_keeps_the_last_one(pcscf, ue, far, peer):
    dns = peer(NameServer, pcscf, {NAME: far.host}, ttl=3600)
    moved = peer(FarEnd, "127.0.0.8")
    pcscf.start(emergency={"ecscf": URI},
                timers={"resolve_interval_s": 1, "probe_interval_ms": 100})
    call = ue.call(far)
    dns.names[NAME] = moved.host
    wait_for(lambda: moved.probes, "a probe at the new address")
    relayed(ue, moved)
    call.hang_up(by="callee")
    del dns.names[NAME]
    pcscf.wait_log(f"level=warning.*{NAME}")
    relayed(ue, moved)


def test_a_name_that_does_not_resolve_is_a_warning(pcscf, ue, far, peer):
    dns = peer(NameServer, pcscf, {})
    pcscf.start(emergency={"ecscf": URI, "ecscf_timeout_ms": 100})
    pcscf.wait_log(f"level=warning.*{NAME}")
    ue.expect(380, to=ue.invite())
    pcscf.reload(emergency={"ecscf_timeout_ms": 8000})
    dns.names[NAME] = far.host
    relayed(ue, far)


def test_a_mute_name_server_holds_up_no_call_and_no_shutdown(pcscf, ue, far, peer):
    dns = peer(NameServer, pcscf, {NAME: None})
    pcscf.start(emergency={"ecscf": [URI, far.uri]})
    wait_for(lambda: NAME in dns.asked, "the look-up")
    ue.call(far).hang_up()
    pcscf.stop()


def test_an_emergency_call_waits_for_the_look_up(pcscf, ue, far, peer):
    dns = peer(NameServer, pcscf, {NAME: None})
    pcscf.start(emergency={"ecscf": URI})
    cancelled, sent = ue.invite(), ue.invite()
    ue.cancel(cancelled)
    ue.expect(487, to=cancelled)
    dns.release({NAME: far.host})
    Call(ue, sent, far)
    far.assert_silent(after=ue)


def test_a_register_waits_for_the_look_up_but_not_for_ever(pcscf, ue, registrar, peer):
    dns = peer(NameServer, pcscf, {NAME: None})
    pcscf.start(core={"icscf": f"sip:{NAME}:{registrar.port}", "reg_event": False})
    sent = ue.register(sos=False)
    ue.sync()
    dns.release({NAME: registrar.host})
    registrar.accept(registrar.expect("REGISTER"))
    ue.expect(200, to=sent)
    dns.names["mute.example.org"] = None
    pcscf.reload(core={"icscf": "sip:mute.example.org"})
    ue.expect(504, to=ue.register(sos=False))


@pytest.mark.parametrize("role", ["psap city", "bgcf"])
def test_the_ecscf_waits_for_the_look_up(ecscf, peer, role):
    net = Network(ecscf, peer)
    dns = peer(NameServer, ecscf, {NAME: None})
    ecscf.configure({"psap city": {"uri": "tel:+12025550111"}})
    ecscf.start({role: {"uri": f"sip:{NAME}:{net.city.port}"}})
    sent = net.caller.invite()
    net.caller.sync()
    dns.release({NAME: net.city.host})
    net.arrives(sent, net.city)
    assert logged(ecscf, "hop_failed") == []


@pytest.fixture
def scscf(peer, registrar):
    registrar.service_route = f"<sip:orig@{SCSCF}:6060;lr>"
    return peer(FarEnd, "127.0.0.8", 6060)


@pytest.mark.parametrize("uri", ["tel:+12025550123", SOS])
def test_a_request_waits_for_the_name_in_its_service_route(pcscf, ue, registrar, scscf, peer, uri):
    dns = peer(NameServer, pcscf, {SCSCF: None})
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False}, emergency={"via_scscf": True})
    registrar.enrol(ue, sos=uri == SOS, headers={"Authorization": ue.authorization("0")})
    ue.invite(uri)
    ue.sync()
    dns.release({SCSCF: scscf.host})
    assert scscf.expect("INVITE").items("Route")[0] == registrar.service_route


def test_the_icscf_stands_in_for_a_service_route_with_no_address(pcscf, ue, registrar, scscf, peer):
    peer(NameServer, pcscf, {})
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False})
    registrar.enrol(ue)
    assert relayed(ue, registrar, "tel:+12025550123")["Route"] == registrar.service_route


def test_our_subscribe_waits_for_the_name_of_its_notifier(pcscf, ue, registrar, scscf, peer):
    peer(NameServer, pcscf, {"notifier.example.org": scscf.host})
    pcscf.start(core={"icscf": registrar.uri, "reg_event": True})
    registrar.enrol(ue)
    registrar.respond(registrar.expect("SUBSCRIBE"), 200,
                      {"Expires": 2, "Contact": "<sip:notifier.example.org:6060>"})
    scscf.expect("SUBSCRIBE")
    registrar.assert_silent(after=ue)


@pytest.mark.parametrize("program, section", [("pcscf", "core"), ("ecscf", "sip")])
def test_a_trusted_name_counts_for_the_addresses_that_it_has(request, peer, program, section):
    daemon = request.getfixturevalue(program)
    if program == "ecscf":
        Network(daemon, peer)
    proxy = CORE if program == "pcscf" else ECSCF
    first, second, other = (peer(FarEnd, f"127.0.0.{n}", proxy=proxy) for n in (7, 8, 9))
    dns = peer(NameServer, daemon, {SCSCF: None})
    daemon.start({section: {"trusted": [SCSCF, "192.0.2.99"]}})

    def is_trusted(host):
        sent = host.request("OPTIONS", f"sip:{hostport(proxy)}")
        return host.final(sent).status != 403

    early = first.request("OPTIONS", f"sip:{hostport(proxy)}")
    other.expect(503, to=other.request("OPTIONS", early.uri, flow=other.open("tcp")))
    dns.release({SCSCF: [first.host, second.host]})
    wait_for(lambda: other.final(other.request("OPTIONS", early.uri, flow=other.open("tcp")))
             .status == 403, "the look-up to end")
    assert first.final(first.send(early)).status != 403, "its retransmission is served"
    assert is_trusted(second) and not is_trusted(other)
    dns.names[SCSCF] = other.host
    wait_for(lambda: is_trusted(other) and not is_trusted(first), "the new address")
    del dns.names[SCSCF]
    wait_for(lambda: not is_trusted(other), "the name to be withdrawn")


@pytest.mark.parametrize("text", ["192.0.2.300", "scscf.example.org:6060", "sip:scscf", "a_b/24"])
def test_what_is_neither_an_address_nor_a_name_cannot_be_trusted(pcscf, text):
    assert text in pcscf.configure(core={"trusted": text}).check(status=1).stderr


def test_no_name_from_a_ue_is_looked_up(pcscf, ue, far, registrar, peer):
    dns = peer(NameServer, pcscf, {NAME: far.host})
    pcscf.start(emergency={"ecscf": URI}, timers={"resolve_interval_s": 1},
                core={"icscf": registrar.uri, "reg_event": False})

    def names():
        return {"Via": ue.via().replace(ue.host, "via.example.net") + ";maddr=m.example.net",
                "Contact": "<sip:contact.example.net>", "Route": "<sip:route.example.net;lr>",
                "Record-Route": "<sip:rr.example.net;lr>", "Path": "<sip:path.example.net;lr>",
                "Geolocation": "<https://lis.example.net/1>"}

    ue.home = "home.example.net"
    registrar.enrol(ue, headers=names())
    for callee, uri in ((far, SOS), (far, "sip:112@ruri.example.net"), (registrar, "sip:a@b.net")):
        call = ue.call(callee, uri, names())
        call.caller.exchange(call.callee, "UPDATE", names())
        call.hang_up(by="callee")
    so_far = len(dns.asked)
    wait_for(lambda: NAME in dns.asked[so_far:], "a later look-up")
    assert set(dns.asked) == {NAME}
