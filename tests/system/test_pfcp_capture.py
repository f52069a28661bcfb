"""Capturing PFCP: kinds of link, packets that users forge, and captures that fail."""

import signal
from pathlib import Path

import pytest

from harness import pfcp
from harness.network import add_address, ip, nft
from harness.ops import METRICS, samples
from harness.pfcp import (SMF, Core, Session, Tunnel, Wire, alarms, element, ip_packets, owner,
                          status, user)
from harness.wait import wait_for

A, B = "10.45.0.2", "10.45.0.3"
HERE, FAR_SMF, FAR_UPF, ACCOMPLICE = "198.51.100.1", "198.51.100.4", "198.51.100.7", "198.51.100.66"
SMF6, UPF6 = "2001:db8:4::4", "2001:db8:4::7"
PADDING = element(32768, bytes(range(250)) * 16)  # a vendor's, to need three fragments


@pytest.fixture
def wire(peer):
    return peer(Wire)


def watch(pcscf, interface, smf, **more):
    pcscf.start(identities={"pfcp": interface, "smf": smf, "buffer_mb": 4, **more},
                metrics={"listen": METRICS})


def wait_owner(pcscf, address, expected):
    """The kernel may pass a frame from one end of a veth pair to the other a moment later."""
    wait_for(lambda: owner(pcscf, address) == expected, f"{address} to belong to {expected}")


def wait_ignored(reason, count):
    name = f'pcscf_pfcp_ignored_packets_total{{reason="{reason}"}}'
    wait_for(lambda: samples()[name] >= count, f"{count} packets to be ignored as {reason}")


def route_through(wire, *neighbours):
    Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
    for name in ("all", "default", wire.name, Tunnel.name):
        Path(f"/proc/sys/net/ipv4/conf/{name}/rp_filter").write_text("0")
    ip(*(f"neighbour add {each} lladdr 02:00:00:00:00:01 dev {wire.name}" for each in neighbours))


@pytest.mark.parametrize("interface", [Wire.name, "any"])
def test_ethernet_with_vlans_and_fragments(pcscf, wire, interface):
    watch(pcscf, interface, [FAR_SMF, SMF6])
    taggings = [(), (0x8100,)] + [(0x88a8, 0x8100)] * (interface != "any")
    for wire.tags in taggings:
        for number, ends in enumerate([(FAR_SMF, FAR_UPF), (SMF6, UPF6)]):
            core = Core(*ends, send=wire.send)
            core.attach(A, user(number))
            wait_owner(pcscf, A, user(number))
            core.attach(A, user(9), PADDING)
            wait_owner(pcscf, A, user(9))
    assert status(pcscf)["last_gap"] is None


@pytest.mark.parametrize("interface", ["lo", "any"])
def test_loopback_with_the_kernels_own_fragments(pcscf, interface):
    ip("link set lo mtu 1280")
    watch(pcscf, interface, [SMF, SMF6])
    Core().attach(A, user(1), PADDING)
    Core(SMF6, UPF6).attach(B, user(2), PADDING)
    wait_owner(pcscf, A, user(1))
    wait_owner(pcscf, B, user(2))


def test_fragments_out_of_order_repeated_contradicted_and_lost(pcscf, wire):
    watch(pcscf, wire.name, FAR_SMF)
    core = Core(FAR_SMF, FAR_UPF, wire.send)

    def fragments(session):
        return ip_packets((FAR_SMF, 8805), (FAR_UPF, 8805), session.request(PADDING), 1400)

    session = Session(core, A, user(1))
    first, middle, last = fragments(session)
    for packet in (last, first, last, middle):
        wire.put(packet)
    core.from_upf(session.response())
    wait_owner(pcscf, A, user(1))

    first, middle, last = fragments(Session(core, B, user(2)))
    for packet in (first, middle, middle[:-1] + b"!", last):
        wire.put(packet)
    wait_owner(pcscf, A, {})
    assert status(pcscf)["sessions"] == 1

    core.attach(A, user(3))
    wait_owner(pcscf, A, user(3))
    wire.put(fragments(Session(core, B, user(2)))[0])
    wait_owner(pcscf, A, {})
    assert samples()['pcscf_pfcp_gaps_total{cause="incomplete"}'] == 2


@pytest.mark.parametrize("tap", [False, True])
def test_a_forgery_that_comes_out_of_a_tunnel(pcscf, peer, tap):
    tunnel = peer(Tunnel, tap)
    watch(pcscf, "any", [SMF, FAR_SMF])
    Core().attach(A, user(1))
    for smf in (SMF, FAR_SMF):
        Core(smf, send=tunnel.send).attach(A, user(2))
    wait_ignored("tunnel", 4)
    assert owner(pcscf, A) == user(1)

    pcscf.restart(identities={"pfcp": tunnel.name})
    assert "users could forge" in alarms(pcscf)["pfcp_capture"]


@pytest.mark.parametrize("interface", [Wire.name, "any"])
def test_a_forgery_that_this_host_routes_on(pcscf, wire, peer, interface):
    tunnel = peer(Tunnel)
    route_through(wire, FAR_SMF, FAR_UPF)
    watch(pcscf, interface, FAR_SMF)
    Core(FAR_SMF, FAR_UPF, wire.send).attach(A, user(1))
    wait_owner(pcscf, A, user(1))
    Core(FAR_SMF, FAR_UPF, tunnel.send).attach(A, user(2))
    wait_ignored("forwarded", 2)
    assert owner(pcscf, A) == user(1)


def test_a_forgery_of_this_hosts_own_address(pcscf, wire):
    watch(pcscf, "any", [SMF, "192.0.2.77"])
    Core().attach(A, user(1))
    Core(SMF, FAR_UPF, wire.send).attach(A, user(2))
    wait_ignored("spoofed", 1)
    add_address("192.0.2.77")
    Core("192.0.2.77", FAR_UPF, wire.send).attach(A, user(2))
    wait_ignored("spoofed", 2)
    assert owner(pcscf, A) == user(1)


def test_a_forgery_that_nat_gives_the_smfs_address(pcscf, wire, peer):
    tunnel = peer(Tunnel)
    route_through(wire, FAR_UPF, ACCOMPLICE)
    nft("table ip t { chain c { type nat hook postrouting priority 100; "
        "ip saddr 203.0.113.0/24 masquerade; }; }")

    def attach(upf, send, number):
        session = Session(Core(HERE, upf), A, user(number))
        send((upf, 8805), session.request())
        wire.send((upf, 8805), (HERE, 8805), session.response())

    def as_user(*rest):
        tunnel.send(("203.0.113.9", 8805), *rest)

    watch(pcscf, wire.name, HERE)
    attach(ACCOMPLICE, as_user, 2)
    pcscf.wait_event("pfcp_upf_unlisted", upf=ACCOMPLICE)
    wait_ignored("foreign", 1)
    assert owner(pcscf, A) == {}

    pcscf.restart(identities={"upf": FAR_UPF})
    attach(FAR_UPF, lambda *rest: pfcp.send_on_loopback((HERE, 8805), *rest), 1)
    wait_owner(pcscf, A, user(1))
    attach(ACCOMPLICE, as_user, 2)
    wait_ignored("foreign", 2)
    assert owner(pcscf, A) == user(1)


def test_pfcp_inside_gtp_u_is_not_opened(pcscf):
    watch(pcscf, "lo", SMF)
    Core().attach(A, user(1))

    def tunnelled(source, destination, payload):
        [inner] = ip_packets(source, destination, payload)
        header = bytes([0x34, 0xff]) + (len(inner) + 4).to_bytes(2, "big") + bytes(8)
        pfcp.send_on_loopback(source, (destination[0], 2152), header + inner)

    Core(send=tunnelled).attach(A, user(2))
    assert owner(pcscf, A) == user(1)


def test_sessions_older_than_a_drop_are_doubted_even_if_they_were_still_in_the_buffer(pcscf):
    watch(pcscf, "lo", SMF, buffer_mb=16)
    core = Core()
    pcscf.signal(signal.SIGSTOP)
    wait_for(lambda: "(stopped)" in Path(f"/proc/{pcscf.pid}/status").read_text(), "the stop")
    for _ in range(150):  # more than the daemon reads in one turn
        core.heartbeat()
    core.attach(A, user(1))
    for _ in range(300):
        core.heartbeat()
    core.attach(A, user(2))
    pcscf.signal(signal.SIGCONT)
    assert owner(pcscf, A) == {}
    now = status(pcscf)
    assert now["dropped"] > 0 and (now["last_gap"], now["doubted"]) == ("dropped", 1)
    core.attach(A, user(3))
    assert owner(pcscf, A) == user(3)


@pytest.mark.parametrize("interface, link", [(Wire.name, Wire.name), (Wire.name, "far"),
                                             ("any", Wire.name)])
def test_a_link_that_was_down_leaves_doubt(pcscf, wire, interface, link):
    watch(pcscf, interface, FAR_SMF)
    core = Core(FAR_SMF, FAR_UPF, wire.send)
    core.attach(A, user(1))
    wait_owner(pcscf, A, user(1))
    if link == "far":  # the kernel reports a lost carrier only if it lasts
        wire.set_far_end("down")
        wait_for(lambda: "pfcp_capture" in alarms(pcscf), "the alarm")
        wire.set_far_end("up")
    else:
        ip(f"link set {link} down", f"link set {link} up")
    assert owner(pcscf, A) == {}
    assert "n4 is down" in pcscf.wait_event("alarm_raised", alarm="pfcp_capture")["text"]
    pcscf.wait_event("pfcp_watching", count=2)
    wire.wait_up()
    core.attach(B, user(2))
    wait_owner(pcscf, B, user(2))
    assert owner(pcscf, A) == {} and "pfcp_capture" not in alarms(pcscf)


def test_an_interface_may_come_after_the_daemon(pcscf, peer, ue, far):
    watch(pcscf, Wire.name, FAR_SMF)
    assert "no such interface" in alarms(pcscf)["pfcp_capture"]
    assert samples()["pcscf_pfcp_watching"] == 0
    ue.call(far).hang_up()
    wire = peer(Wire)
    pcscf.wait_event("alarm_cleared", alarm="pfcp_capture")
    Core(FAR_SMF, FAR_UPF, wire.send).attach(A, user(1))
    wait_owner(pcscf, A, user(1))


def test_cap_net_raw_is_needed_and_is_enough(pcscf, ue, far):
    pcscf.launcher = ["setpriv", "--bounding-set", "-all", "--inh-caps", "-all"]
    watch(pcscf, "lo", SMF)
    assert "lacks CAP_NET_RAW" in alarms(pcscf)["pfcp_capture"]
    ue.call(far).hang_up()

    pcscf.launcher[2] = "-all,+net_raw"
    pcscf.restart()
    assert f"CapEff:\t{1 << 13:016x}" in Path(f"/proc/{pcscf.pid}/status").read_text()
    Core().attach(A, user(1))
    assert owner(pcscf, A) == user(1)


def test_an_smf_that_is_not_heard_raises_an_alarm_and_leaves_doubt(pcscf):
    watch(pcscf, "lo", SMF, silence_s=1)
    assert SMF in pcscf.wait_event("alarm_raised", alarm="pfcp_silent")["text"]
    wait_for(lambda: Core().heartbeat() or "pfcp_silent" not in alarms(pcscf), "the alarm's end")
    Core().attach(A, user(1))
    wait_for(lambda: status(pcscf)["doubted"] == 1, "the silence")
    assert owner(pcscf, A) == {} and "pfcp_silent" in alarms(pcscf)
