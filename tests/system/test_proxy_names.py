"""Configured host names are resolved off the event loop, and a UE's are never resolved."""

from harness.checks import relayed
from harness.dns import NameServer
from harness.peers import SOS, FarEnd
from harness.wait import wait_for

NAME = "ecscf.example.org"
URI = f"sip:{NAME}:5080"


def test_the_first_call_finds_an_ecscf_by_its_name(pcscf, ue, far, peer):
    peer(NameServer, pcscf, {NAME: far.host})
    pcscf.start(emergency={"ecscf": URI})
    call = ue.call(far)
    assert call.invite.uris("Route") == [f"{URI};lr"]
    call.hang_up(by="callee")


def test_a_name_follows_its_address_and_keeps_the_last_one(pcscf, ue, far, peer):
    dns = peer(NameServer, pcscf, {NAME: far.host})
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
    pcscf.start(emergency={"ecscf": URI}, timers={"resolve_interval_s": 1})
    pcscf.wait_log(f"level=warning.*{NAME}")
    ue.expect(380, to=ue.invite())
    dns.names[NAME] = far.host
    wait_for(lambda: far.probes, "a probe")
    relayed(ue, far)


def test_a_mute_name_server_holds_up_no_call_and_no_shutdown(pcscf, ue, far, peer):
    dns = peer(NameServer, pcscf, {NAME: None})
    pcscf.start(emergency={"ecscf": [URI, far.uri]})
    wait_for(lambda: NAME in dns.asked, "the look-up")
    ue.call(far).hang_up()
    pcscf.stop()


def test_a_service_route_may_name_its_host(pcscf, ue, registrar, peer):
    peer(NameServer, pcscf, {"scscf.example.org": "127.0.0.8"})
    scscf = peer(FarEnd, "127.0.0.8", 6060)
    registrar.service_route = "<sip:orig@scscf.example.org:6060;lr>"
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False})
    registrar.enrol(ue)

    def reaches_the_scscf():
        """Until the name is known, the I-CSCF stands in."""
        ue.request("MESSAGE", "tel:+12025550123")
        [hop] = wait_for(lambda: [each for each in (scscf, registrar) if each.inbox], "MESSAGE")
        assert hop.expect("MESSAGE")["Route"] == registrar.service_route
        return hop is scscf

    wait_for(reaches_the_scscf, "the S-CSCF to be used")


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
