"""IMS AKA with real ESP between two namespaces, inside user-mode Linux."""

import re
import socket
import subprocess
from pathlib import Path

import pytest

from harness import esp, lab, network, uml
from harness.esp import CLIENT_PORT, NEIGHBOUR, PCSCF, PHONE, SERVER_PORT, Phone, wait_for_only
from harness.peers import HOME, MSISDN, Call, Dialog
from harness.process import BIN, run
from harness.sip import address_of, sdp
from harness.wait import wait_for

pytest_plugins = ["harness.uml"]
pytestmark = [pytest.mark.usefixtures("guest_kernel"), pytest.mark.xdist_group("uml")]

IDENTITY = f"sip:+{MSISDN}@{HOME}"
FRIEND = f"sip:+12025550199@{HOME}"
ONLY_NET_ADMIN = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                  "--bounding-set=-all,+net_admin", "--inh-caps=-all,+net_admin",
                  "--ambient-caps=+net_admin"]
GUARDS = 2 * 8 * 4  # addresses, ports, and UDP and TCP in and out


@pytest.fixture
def link(isolated_test):
    made = esp.Link()
    yield made
    made.close()


@pytest.fixture
def pcscf(pcscf, link, registrar, far):
    return pcscf.configure(
        sip={"access": [network.hostport((host, 5060)) for host in PCSCF.values()]},
        core={"icscf": registrar.uri},
        ipsec={"client_port": CLIENT_PORT, "server_port": SERVER_PORT, "grace_s": 1})


@pytest.fixture
def phones(peer, link):
    return lambda **options: peer(Phone, link, **options)


def integrity(register):
    return re.findall(r'integrity-protected="?([\w-]+)', register["Authorization"])


def assert_no_agreement(request):
    assert not re.search(rb"sec-agree|Security-", request.raw)


def terminating_call(phone, registrar):
    """Along the Path of the phone's last REGISTER."""
    register = phone.forwarded
    sent = registrar.request("INVITE", register.uris("Contact")[0], body=sdp(registrar.host),
                             headers={"Route": register.all("Path")})
    return Call(registrar, sent, phone, body=sdp(phone.host))


def assert_ports(message, phone):
    """Of a request to the phone: from our client port, but naming our server port."""
    pcscf, ports = phone.proxy[0], phone.set.theirs
    assert message.flow.remote == (pcscf, ports["port-c"])
    sent_by = message.items("Via")[0].split()[1]
    assert address_of(f"sip:{sent_by}") == (pcscf, ports["port-s"])


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_phones_whole_life(pcscf, phones, registrar, far, transport, version):
    pcscf.start()
    phone = phones(host=PHONE[version], transport=transport)
    server = (PCSCF[version], SERVER_PORT)

    first = phone.get_challenge(registrar)
    assert integrity(phone.forwarded) == ["no"]
    assert_no_agreement(phone.forwarded)
    assert not re.search(r"\b[ci]k=", first.challenge["WWW-Authenticate"])
    assert 'nonce="bm9uY2U="' in first.challenge["WWW-Authenticate"]
    assert first.suite == "hmac-sha-1-96/aes-cbc"
    phone.use(first)
    accepted = phone.refresh(registrar)
    assert accepted.flow.remote[1] == (CLIENT_PORT if transport == "udp" else SERVER_PORT)
    assert integrity(phone.forwarded) == ["yes"]
    assert_no_agreement(phone.forwarded)
    assert [each["protection"] for each in pcscf.ctl("registrations")] == [f"ipsec {first.suite}"]

    ordinary = phone.call(registrar, FRIEND, {"Require": "precondition, sec-agree"})
    assert IDENTITY in ordinary.invite.uris("P-Asserted-Identity")
    assert ordinary.invite["Require"] == "precondition"
    assert_no_agreement(ordinary.invite)
    assert address_of(ordinary.answer.uris("Record-Route")[-1]) == server
    assert_ports(ordinary.hang_up("callee"), phone)

    emergency = phone.call(far)
    assert IDENTITY in emergency.invite.uris("P-Asserted-Identity")
    assert_no_agreement(emergency.invite)

    phone.renew_offer()
    second = phone.authenticate(registrar)
    assert second.theirs["port-s"] == SERVER_PORT and second.theirs["port-c"] != CLIENT_PORT
    emergency.caller.flow = phone.flow
    sent = emergency.caller.request("INFO", {
        "Require": "sec-agree", "Proxy-Require": "sec-agree", "Security-Verify": second.server})
    info = far.expect("INFO")
    assert_no_agreement(info)
    wait_for_only(second)
    far.respond(info, 200)
    answered_from = second.theirs["port-c"] if transport == "udp" else SERVER_PORT
    assert phone.expect(200, to=sent).flow.remote[1] == answered_from
    phone.forget(first)

    pcscf.restart()
    wait_for_only(second)
    assert_ports(emergency.hang_up("callee"), phone)
    incoming = terminating_call(phone, registrar)
    assert_ports(incoming.invite, phone)
    assert address_of(incoming.invite.uris("Record-Route")[0]) == server
    incoming.callee.flow = phone.flow
    incoming.hang_up("callee")

    phone.refresh(registrar, expires=0)
    assert integrity(phone.forwarded) == ["yes"]
    wait_for_only()
    pcscf.stop()
    assert esp.xfrm("policy") == []


@pytest.mark.parametrize("transport, version", [("udp", 4), ("tcp", 6)])
def test_the_labs_phone(pcscf, link, spawn, registrar, far, transport, version):
    registrar.close()
    far.close()
    lab.start_scscf(spawn, "--reauthenticate")
    psap = lab.start_psap(spawn)
    pcscf.start()
    with link.phones():
        phone = spawn(
            "pcscf-lab", "ue", "--pcscf", network.hostport((PCSCF[version], 5060)),
            "--source", PHONE[version], "--transport", transport, "--imsi", "001010000000002",
            "--key", bytes(range(16)).hex(), "--opc", bytes(range(16, 32)).hex(), "--ipsec",
            "register", "dial", "register", "hang-up", "register-sos", "call", "pause",
            "answer", "await-hang-up", "deregister-sos", "deregister", stdin=subprocess.PIPE)
    phone.wait_log("paused")
    assert len(psap.lines("12025550104")) >= 2
    assert {each["kind"]: each["protection"] for each in pcscf.ctl("registrations")} == {
        "normal": "ipsec hmac-sha-1-96/aes-cbc", "emergency": "ipsec hmac-sha-1-96/aes-cbc"}

    lab.type_line(phone)
    run("pcscf-lab", "ue", "--pcscf", f"{PCSCF[4]}:5060", "--imsi", "001010000000001",
        "--password", "secret", "register", "call=+12025550104", "deregister")
    phone.wait(0)
    wait_for_only()
    with link.phones():
        assert esp.xfrm("state") + esp.xfrm("policy") == []


def test_every_algorithm_and_no_key_in_any_file(pcscf, phones, registrar, tmp_path):
    pcscf.start(log={"level": "debug"})
    sets = []
    for index, suite in enumerate(esp.SUITES):
        phone = phones(port=10000 + 1000 * index, suites=[suite], imsi=f"0010100000001{index:02}")
        sets.append(phone.authenticate(registrar))
        assert phone.set.suite == suite
    pcscf.kill()

    files = [path for path in tmp_path.iterdir() if path.is_file()]
    written = b"".join(path.read_bytes() for path in files)
    assert pcscf.database in files and pcscf.log in files
    assert f"spi-s={sets[-1].ours['spi-s']}".encode() in written
    for key in [key for each in sets for key in (each.ck, each.ik)]:
        assert key not in written and key.hex().encode() not in written.lower()


def test_our_preference_decides_and_can_be_reloaded(pcscf, phones, registrar):
    pcscf.start(ipsec={"algorithms": ["null/aes-gcm", "hmac-md5-96/aes-cbc", "hmac-md5-96/null"]})
    phone = phones()
    assert phone.get_challenge(registrar).suite == "hmac-md5-96/aes-cbc"

    pcscf.reload(ipsec={"algorithms": "null/aes-gcm", "no_offer": "reject"})
    refusal = phone.expect(494, to=phone.register())
    assert refusal.params("Security-Server")["ealg"] == "aes-gcm"
    bare = {"Security-Client": None, "Require": None, "Proxy-Require": None}
    assert phone.expect(421, to=phone.register(bare))["Require"] == "sec-agree"


def test_bidding_down_is_refused(pcscf, phones, registrar):
    pcscf.start()
    phone = phones()
    # Someone on the way strikes the strong offers out of the first, unprotected REGISTER.
    weakened = {"Security-Client": phone.security_client(["hmac-md5-96/null"])}
    phone.use(phone.get_challenge(registrar, weakened))
    assert phone.set.suite == "hmac-md5-96/null"
    phone.expect(494, to=phone.register())
    phone.forget(phone.set)

    for changes, status in [
            (lambda: {"Security-Verify": phone.set.server.replace("aes-cbc", "null")}, 494),
            (lambda: {"Security-Verify": None}, 494),
            (lambda: {"Authorization": 'Digest username="other@ims", response="1"'}, 403),
            (lambda: {"Via": phone.via().replace(phone.host, NEIGHBOUR)}, 403)]:
        phone.renew_offer()
        phone.use(phone.get_challenge(registrar))
        phone.expect(status, to=phone.register(changes()))
        phone.forget(phone.set)

    registrar.assert_silent(after=phone)
    assert pcscf.ctl("registrations") == []
    wait_for_only()


def dropped_by_policy():
    lines = Path("/proc/thread-self/net/xfrm_stat").read_text().splitlines()
    counters = dict(map(str.split, lines))
    return int(counters["XfrmInPolBlock"]) + int(counters["XfrmInTmplMismatch"])


@pytest.mark.parametrize("version", [4, 6])
def test_clear_text_to_a_protected_port_is_dropped(pcscf, phones, registrar, far, version):
    pcscf.start()
    phone = phones(host=PHONE[version])
    own = phone.authenticate(registrar)
    phone.forget(own)

    ways = [(own.ours["port-c"], SERVER_PORT), *((9000, port) for port in range(6100, 6108))]
    for source, port in ways:
        before = dropped_by_policy()
        phone.invite(flow=phone.flow_from(source, (phone.proxy[0], port)))
        wait_for(lambda: dropped_by_policy() > before, "the kernel to drop it")
    for source, port in ways[:3]:
        with pytest.raises(socket.timeout):
            phone.connect(source, (phone.proxy[0], port), timeout=0.2)
    far.assert_silent(after=phone)
    phone.assert_silent()


def test_identity_is_asserted_only_through_the_association(pcscf, phones, registrar, far):
    pcscf.start()
    phone = phones()
    phone.authenticate(registrar)
    call = phone.call(registrar, FRIEND)
    impostor = phones(port=9000)  # the same address, in clear text
    claims = {"From": f"<{IDENTITY}>;tag=1", "P-Preferred-Identity": f"<{IDENTITY}>"}

    impostor.expect(403, to=impostor.invite(FRIEND, claims))
    bye = call.caller.build("BYE", {"Via": impostor.via()})
    assert impostor.final(impostor.send(bye)).status in (403, 481)

    emergency = impostor.call(far, headers=claims)
    assert "P-Asserted-Identity" not in emergency.invite
    emergency.hang_up()

    claimed = impostor.authorization("0123", ', integrity-protected="yes"')
    impostor.get_challenge(registrar, {"Authorization": claimed, "Expires": 0})
    assert integrity(impostor.forwarded) == ["no"]
    phone.expect(403, to=phone.register({"Authorization": 'Digest username="other@ims"'}))
    call.hang_up()
    assert len(pcscf.ctl("registrations")) == 1


def test_a_protected_request_is_not_answered_in_clear_text(pcscf, phones, registrar):
    pcscf.start()
    phone, impostor = phones(), phones(port=9000)
    phone.authenticate(registrar)
    sent = registrar.request("MESSAGE", phone.uri, {"Route": phone.forwarded.all("Path")})
    arrived = phone.expect("MESSAGE")
    impostor.send(impostor.build_response(arrived, 200), impostor.flow)
    impostor.sync()
    phone.respond(arrived, 486)
    registrar.expect(486, to=sent)


def test_clear_text_neither_cancels_a_call_nor_takes_over_a_binding(pcscf, phones, registrar, far):
    pcscf.start()
    phone, impostor = phones(), phones(port=9000)
    own = phone.authenticate(registrar)
    sent = phone.invite()
    invite = far.expect("INVITE")
    sent.flow = impostor.flow
    impostor.expect(481, to=impostor.cancel(sent))
    far.respond(invite, 486)
    phone.expect(486, to=sent)

    bare = dict.fromkeys(("Require", "Proxy-Require", "Security-Client"))
    sent = impostor.register({**bare, "Contact": phone.forwarded["Contact"]})
    registrar.accept(registrar.expect("REGISTER"))
    impostor.expect(403, to=sent)
    assert [each["protection"] for each in pcscf.ctl("registrations")] == [f"ipsec {own.suite}"]


def test_the_old_set_is_kept_until_the_new_one_is_used(pcscf, phones, registrar):
    pcscf.start()
    phone = phones()
    old = phone.authenticate(registrar)
    phone.renew_offer()
    new = phone.authenticate(registrar)
    pcscf.kill()
    pcscf.start()
    wait_for_only(old, new)

    phone.send_by(old)
    call = terminating_call(phone, registrar)
    assert_ports(call.invite, phone)

    phone.send_by(new)
    phone.sync()
    wait_for_only(new)
    assert_ports(call.hang_up(), phone)


def test_a_ringing_call_is_answered_through_the_new_set(pcscf, phones, registrar, far):
    pcscf.start()
    phone = phones()
    old = phone.authenticate(registrar)
    sent = phone.invite()
    invite = far.expect("INVITE")
    far.respond(invite, 180)
    phone.expect(180, to=sent)

    phone.renew_offer()
    new = phone.authenticate(registrar)
    phone.sync()
    wait_for_only(new)
    phone.forget(old)
    far.respond(invite, 200, body=sdp(far.host))
    dialog = Dialog(phone, sent, phone.expect(200, to=sent), caller=True)
    dialog.flow = phone.flow
    dialog.request("ACK")
    far.expect("ACK")


def test_an_emergency_registration_beside_a_normal_one(pcscf, phones, registrar, far):
    pcscf.start()
    normal, sos = phones(), phones(port=9000, sos=True, suites=["null/aes-gcm"])
    normal.authenticate(registrar)
    sos.authenticate(registrar, identities=["tel:+12025550111"])
    assert {each["kind"]: each["protection"] for each in pcscf.ctl("registrations")} == {
        "normal": "ipsec hmac-sha-1-96/aes-cbc", "emergency": "ipsec null/aes-gcm"}

    sos.expect(403, to=sos.invite(FRIEND))
    normal.call(registrar, FRIEND).hang_up()
    call = sos.call(far)
    assert call.invite.uris("P-Asserted-Identity") == ["tel:+12025550111"]
    normal.refresh(registrar, expires=0)
    wait_for_only(sos.set)
    assert_ports(call.hang_up("callee"), sos)


def test_expiry_ends_the_associations_but_not_an_emergency_call(pcscf, phones, registrar, far):
    pcscf.start()
    idle, caller = phones(host=NEIGHBOUR, imsi="001010000000002"), phones()
    caller.authenticate(registrar)
    call = caller.call(far)
    caller.refresh(registrar, expires=1)
    idle.authenticate(registrar, expires=1, identities=[FRIEND])
    wait_for_only(caller.set)
    assert pcscf.ctl("registrations") == []
    call.hang_up()
    wait_for_only()


def test_temporary_sets_are_bounded_replaced_and_timed(pcscf, phones, registrar):
    pcscf.start(ipsec={"max_temporary": 2})
    crowd = [phones(port=10000 + 1000 * i, imsi=f"0010100000001{i:02}") for i in range(3)]
    sets = [phone.get_challenge(registrar) for phone in crowd]
    wait_for_only(*sets[1:])

    # The core repeats its 401; then the phone reports a synchronisation failure.
    phone = crowd[2]
    registrar.send(registrar._replies[phone.forwarded.raw])
    registrar.sync()
    wait_for_only(*sets[1:])
    phone.renew_offer()
    auts = {"Authorization": phone.authorization("0123", ', auts="YXV0cw=="')}
    phone.use(phone.get_challenge(registrar, auts))
    wait_for_only(sets[1], phone.set)

    sent = phone.register()
    registrar.respond(registrar.expect("REGISTER"), 403)
    phone.expect(403, to=sent)
    pcscf.reload(ipsec={"temporary_lifetime_s": 1})
    crowd[1].get_challenge(registrar)
    wait_for_only()


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_phone_restarts_with_the_same_ports_and_spis(pcscf, phones, registrar, transport):
    pcscf.start()
    phone = phones(transport=transport)
    twin = phones(host=NEIGHBOUR, imsi="001010000000002")
    twin.offer = dict(phone.offer)
    twin.authenticate(registrar, identities=[FRIEND])
    phone.authenticate(registrar)

    # A copy of its first REGISTER is challenged, but whoever sent it has no keys.
    copier = phones(port=9000)
    copier.offer = dict(phone.offer)
    copier.get_challenge(registrar)
    phone.refresh(registrar)

    for clear_port in (9100, 9101):  # the second time it meets its first connection's ports
        phone.forget(phone.set)
        phone.clear_port = clear_port
        phone.authenticate(registrar)
        call = phone.call(registrar, FRIEND)
        assert IDENTITY in call.invite.uris("P-Asserted-Identity")
        call.hang_up()
    wait_for_only(phone.set, twin.set)
    assert FRIEND in twin.call(registrar, IDENTITY).invite.uris("P-Asserted-Identity")


def test_only_our_own_orphans_are_removed(pcscf, phones, registrar, spawn, tmp_path):
    network.ip(f"xfrm state add src {PCSCF[4]} dst {PHONE[4]} proto esp spi 4096 reqid 1 "
               + esp.key_arguments("hmac-md5-96/null", bytes(16), bytes(16)),
               f"xfrm policy add src {PCSCF[4]} dst {PHONE[4]} sport 1 dir out action block")
    (tmp_path / "other").mkdir()
    other = type(pcscf)(spawn, tmp_path / "other").start(
        sip={"access": f"{PCSCF[4]}:5160", "core": "127.0.0.1:5170"}, core={"icscf": registrar.uri},
        ipsec={"client_port": 6200, "server_port": 6201})
    phones(port=9000, pcscf_port=5160).authenticate(registrar)
    theirs = esp.spis(), sorted(esp.xfrm("policy"))

    pcscf.start()
    kept = phones().authenticate(registrar)
    orphan = phones(host=NEIGHBOUR, imsi="001010000000002").get_challenge(registrar)
    pcscf.kill()
    assert esp.spis() == theirs[0] | kept.spis | orphan.spis
    pcscf.start(ipsec={"first_spare_port": 6300})
    assert esp.spis() == theirs[0] | kept.spis
    assert len(esp.xfrm("policy")) == len(theirs[1]) + GUARDS + 4

    pcscf.restart(database={"path": "empty.db"}).stop()
    assert (esp.spis(), sorted(esp.xfrm("policy"))) == theirs
    assert len(other.ctl("registrations")) == 1


def test_without_its_associations_a_binding_serves_nobody(pcscf, phones, registrar, far):
    pcscf.start()
    phone = phones()
    own = phone.authenticate(registrar)
    phone.forget(own)
    network.ip("xfrm policy flush", "xfrm state flush")

    phone.invite(flow=phone.flow_from(own.ours["port-c"], (PCSCF[4], SERVER_PORT)))
    pcscf.wait_event("ipsec_policy_lost")
    far.assert_silent(after=phone)
    assert len(esp.xfrm("policy")) == GUARDS

    phone.authenticate(registrar)
    pcscf.stop()
    phone.forget(phone.set)
    network.ip("xfrm policy flush", "xfrm state flush")  # as a reboot does
    pcscf.start()
    phone.expect(403, to=phone.invite(FRIEND))
    wait_for(lambda: pcscf.ctl("registrations") == [], "the binding to go")


def test_a_wildcard_listener(pcscf, phones, registrar):
    pcscf.start(sip={"access": "0.0.0.0:5060"})
    phone = phones()
    phone.authenticate(registrar)
    pcscf.restart()
    assert_ports(phone.call(registrar, FRIEND).hang_up("callee"), phone)


def test_it_needs_cap_net_admin_and_no_more(pcscf, phones, registrar, spawn, tmp_path):
    for folder in (tmp_path, *tmp_path.parents[:2]):
        folder.chmod(0o777)
    program = tmp_path / "pcscf"  # where any user can reach it
    program.write_bytes((BIN / "pcscf").read_bytes())
    program.chmod(0o755)

    refused = run(*ONLY_NET_ADMIN[:4], program, "-c", pcscf.conf, status=None)
    assert refused.returncode and "CAP_NET_ADMIN" in refused.stderr
    daemon = spawn(*ONLY_NET_ADMIN, program, "-c", pcscf.conf, ready="event=ready")
    assert "CapEff:\t0000000000001000" in Path(f"/proc/{daemon.pid}/status").read_text()
    phone = phones()
    phone.authenticate(registrar)
    phone.call(registrar, FRIEND).hang_up()


@pytest.mark.parametrize("module", ["esp4", "esp6", "xfrm_user"])
def test_start_up_names_the_missing_module(pcscf, module):
    def unloaded():
        """The namespaces of earlier tests hold it until the kernel has cleaned them up."""
        return run("rmmod", module, status=None).returncode == 0

    wait_for(unloaded, f"{module} to be unloaded")
    try:
        refused = run("pcscf", "-c", pcscf.conf, status=None)
    finally:
        uml.modprobe(module)
    assert refused.returncode and "needs ESP" in refused.stderr and module in refused.stderr
    assert esp.xfrm("policy") == []
