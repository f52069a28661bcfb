"""From a URI to its servers (RFC 3263), with dnsmasq as the name server wherever it can be."""

from collections import Counter

import pytest

from harness import dns, network
from harness.checks import logged, relayed
from harness.dns import NameServer, Naptr, Srv, dnsmasq
from harness.emergency_network import Network
from harness.peers import HOME, SOS, Call, FarEnd, Registrar
from harness.wait import wait_for

NAME = "sos.example.org"
NO_PROBES = {"probe_interval_ms": "off"}


def host(name, *addresses):
    return f"--host-record={name},{','.join(addresses)}"


def srv(name, server, priority=0, weight=0):
    """The SRV record of a peer, and the address of its target."""
    target = f"host{server.port}.example.org"
    return [f"--srv-host={name},{target},{server.port},{priority},{weight}",
            host(target, server.host)]


def naptr(order, service, replacement):
    return f"--naptr-record={NAME},{order},0,s,{service},,{replacement}"


def test_an_icscf_is_found_by_the_srv_of_the_home_domain(pcscf, spawn, ue, peer):
    icscf = peer(Registrar, "127.0.0.8", 4060)
    dnsmasq(spawn, pcscf, *srv(f"_sip._udp.{HOME}", icscf))
    pcscf.start(core={"icscf": f"sip:{HOME}", "reg_event": False})
    icscf.enrol(ue)
    assert logged(pcscf, "hop_unresolved") == []


@pytest.mark.parametrize("uri, port, transport", [
    (f"sip:{NAME}", 5081, "tcp"),  # the first NAPTR record for a transport that we have
    (f"sip:{NAME};transport=udp", 5082, "udp"),  # SRV, without NAPTR
    (f"sip:{NAME};transport=tcp", 5060, "tcp"),  # no SRV for it: the address and default port
    (f"sip:{NAME}:5083", 5083, "udp"),  # a port: the address alone
    (f"sip:elsewhere.example.org;maddr={NAME}", 5081, "tcp")])
def test_the_uri_says_which_records_count(pcscf, spawn, ue, peer, uri, port, transport):
    servers = {each: peer(FarEnd, "127.0.0.8", each) for each in (5060, 5081, 5082, 5083)}
    dnsmasq(spawn, pcscf, host(NAME, "127.0.0.8"),
            naptr(5, "SIP+D2S", f"_sip._udp.{NAME}"),
            naptr(6, "SIPS+D2T", f"_sip._udp.{NAME}"),  # the core has no TLS listener
            naptr(20, "SIP+D2U", f"_sip._udp.{NAME}"),
            naptr(10, "SIP+D2T", "_sip._tcp.pool.example.org"),
            *srv("_sip._tcp.pool.example.org", servers[5081], priority=9),
            *srv(f"_sip._udp.{NAME}", servers[5082]))
    pcscf.start(emergency={"ecscf": uri}, limits={"tcp_above": "off"})
    invite = relayed(ue, servers[port])
    assert (invite.flow.transport, invite.uris("Route")) == (transport, [f"{uri};lr"])
    assert logged(pcscf, "hop_failed") == []


def test_sips_takes_only_tls_and_a_certificate_for_the_uris_host(pcscf, spawn, ue, peer, pki):
    plain = peer(FarEnd, port=5081)
    impostor = peer(FarEnd, port=5082, listen=("tls",), tls=pki.server("host5082.example.org"))
    genuine = peer(FarEnd, port=5083, listen=("tls",), tls=pki.server(NAME))
    dnsmasq(spawn, pcscf, naptr(1, "SIP+D2U", f"_sip._udp.{NAME}"),
            naptr(2, "SIPS+D2T", "tls.example.org"), *srv(f"_sip._udp.{NAME}", plain),
            *srv("tls.example.org", impostor, 1), *srv("tls.example.org", genuine, 2))
    pcscf.start(emergency={"ecscf": f"sips:{NAME}"}, tls={"ca": pki.ca}, timers=NO_PROBES)
    relayed(ue, genuine)
    pcscf.wait_event("tls_handshake_failed")
    assert plain.inbox == impostor.inbox == []


def test_an_ipv6_address_behind_an_alias(pcscf, spawn, ue, peer):
    far = peer(FarEnd, "::1", 5080)
    dnsmasq(spawn, pcscf, host("real.example.org", "::1"), f"--cname={NAME},real.example.org")
    pcscf.start(sip={"core": ["127.0.0.1:5070", "[::1]:5070"]},
                emergency={"ecscf": f"sip:{NAME}:5080"})
    relayed(ue, far)


def test_an_answer_too_large_for_udp_is_fetched_by_tcp(pcscf, spawn, ue, far):
    others = [f"--srv-host=_sip._udp.{NAME},{'x' * 50}{n}.example.net,5060,9" for n in range(40)]
    dnsmasq(spawn, pcscf, *others[:20], *srv(f"_sip._udp.{NAME}", far), *others[20:])
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"})
    relayed(ue, far)


def test_srv_targets_are_tried_by_priority_and_a_dead_one_goes_last(pcscf, spawn, ue, peer):
    first, second, third = (peer(FarEnd, f"127.0.0.{n}", 5080 + n) for n in (7, 8, 9))
    dnsmasq(spawn, pcscf, *srv(f"_sip._udp.{NAME}", third, 30),
            *srv(f"_sip._udp.{NAME}", first, 10), *srv(f"_sip._udp.{NAME}", second, 20))
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"}, timers={"probe_interval_ms": 100})
    sent = ue.invite()
    for server in (first, second):
        server.respond(server.expect("INVITE"), 503)
    Call(ue, sent, third).hang_up()

    first.close()
    pcscf.wait_event("hop_down", address=network.hostport(first.address))
    relayed(ue, second)
    assert [(each["address"], each["state"]) for each in pcscf.ctl("status")["ecscfs"]] == \
        [(network.hostport(second.address), "up")]
    back = peer(FarEnd, *first.address)
    pcscf.wait_event("hop_up", address=network.hostport(first.address))
    relayed(ue, back)


def test_weights_share_the_load(pcscf, spawn, ue, peer):
    """By chance the light server's count leaves these bounds once in a billion runs."""
    light, heavy = peer(FarEnd, port=5081), peer(FarEnd, port=5082)
    dnsmasq(spawn, pcscf, *srv(f"_sip._udp.{NAME}", light, weight=1),
            *srv(f"_sip._udp.{NAME}", heavy, weight=7))
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"})
    taken = Counter()
    for _ in range(200):
        ue.request("MESSAGE", SOS)
        [server] = wait_for(lambda: [each for each in (light, heavy) if each.inbox], "MESSAGE")
        server.respond(server.expect("MESSAGE"), 200)
        taken[server] += 1
    assert 1 <= taken[light] <= 60


def test_every_address_of_a_hop_may_send_requests(pcscf, spawn, peer):
    servers = [peer(FarEnd, f"127.0.0.{n}", 5060) for n in range(10, 22)]
    dnsmasq(spawn, pcscf, *(host(NAME, each.host) for each in servers))
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"}, timers={"probe_interval_ms": 100})
    wait_for(lambda: all(each.probes for each in servers), "a probe at each address")
    for each in servers:
        assert each.final(each.request("MESSAGE", "sip:nobody@example.org")).status != 403
    stranger = peer(FarEnd, "127.0.0.22")
    stranger.expect(403, to=stranger.request("MESSAGE", "sip:nobody@example.org"))


def test_the_ecscf_tries_each_server_of_a_psap_before_the_next_psap(ecscf, spawn, peer):
    net = Network(ecscf, peer)
    closed, second = net.node(5103), net.node(5104)
    closed.close()
    dnsmasq(spawn, ecscf, *srv(f"_sip._udp.{NAME}", closed, 1),
            *srv(f"_sip._udp.{NAME}", net.city, 2), *srv(f"_sip._udp.{NAME}", second, 3))
    ecscf.start({"psap city": {"uri": f"sip:{NAME}"}})
    sent = net.caller.invite()
    net.city.respond(net.city.expect("INVITE"), 503)
    assert net.arrives(sent, second).uris("Route") == [f"sip:{NAME};lr"]
    net.arrives(net.caller.invite(), second)
    assert len(logged(ecscf, "hop_failed")) == 2, "the second call avoids the dead servers"

    sent = net.caller.invite()
    second.respond(second.expect("INVITE"), 486)
    net.arrives(sent, net.national)


def test_the_hosts_file_needs_no_name_server(pcscf, ue, far, peer):
    server = peer(NameServer, pcscf, {NAME: None})
    second = peer(FarEnd, "127.0.0.9", 5060)
    dns.confine(pcscf, hosts=f"127.0.0.8 {NAME}\n127.0.0.9 other {NAME}\n")
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"})
    relayed(ue, second)
    assert server.asked == []


def test_resolv_conf_is_read_again_and_has_search_domains(pcscf, ue, far, peer):
    peer(NameServer, pcscf, {NAME: far.host})
    dns.confine(pcscf, server="127.0.0.54")
    pcscf.start(emergency={"ecscf": "sip:sos:5080"})
    pcscf.wait_event("hop_unresolved")
    (pcscf.directory / "resolv.conf").write_text(
        f"nameserver {dns.ADDRESS[0]}\nsearch example.org\n")
    relayed(ue, far)


def test_a_name_server_that_answers_only_for_a_records(pcscf, ue, peer):
    far = peer(FarEnd, "127.0.0.8", 5060)
    peer(NameServer, pcscf, {NAME: far.host}).ignored = (dns.AAAA, dns.SRV, dns.NAPTR)
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"})
    relayed(ue, far)


def test_a_target_of_dot_means_no_service(pcscf, peer):
    peer(NameServer, pcscf, {NAME: "127.0.0.8", f"_sip._udp.{NAME}": Srv(".", 5060)})
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"})
    assert "SRV" in pcscf.wait_event("hop_unresolved")["error"]


def test_each_record_is_kept_for_its_ttl_and_beyond_while_the_server_is_mute(pcscf, ue, far, peer):
    moved = peer(FarEnd, port=5081)
    service = "_sip._udp.pool.example.org"
    server = peer(NameServer, pcscf, {NAME: Naptr("SIP+D2U", service), service: None,
                                      "host.example.org": far.host}, ttl=3600)
    pcscf.start(emergency={"ecscf": f"sip:{NAME}"}, timers={"probe_interval_ms": 100})
    wait_for(lambda: service in server.asked, "the SRV query")
    server.ttl = 1
    server.release({service: Srv("host.example.org", far.port)})
    relayed(ue, far)

    server.asked.clear()
    server.names[service] = Srv("host.example.org", moved.port)
    wait_for(lambda: moved.probes, "a probe at the new port")
    server.names[service] = None
    pcscf.wait_event("hop_unresolved", error="the name server does not answer")
    relayed(ue, moved)
    assert NAME not in server.asked
