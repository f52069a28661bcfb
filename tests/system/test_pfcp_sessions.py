"""Following PFCP sessions (TS 29.244): who has an address after each exchange.

There is no PCRF here, so a session that is doubted gives no identity.
"""

import pytest

from harness import pfcp
from harness.pfcp import (REJECTED, SMF, STARTED, UPF, Core, Session, create_pdr, created_pdr,
                          element, fq_csid, message, owner, remove_pdr, status, ue_address,
                          update_pdr, user)

A, B, C = "10.45.0.2", "10.45.0.3", "10.45.0.4"
SMF2, UPF2 = "127.0.0.5", "127.0.0.8"


@pytest.fixture
def core(pcscf):
    pcscf.start(identities={"pfcp": "lo", "smf": [SMF, SMF2], "buffer_mb": 4})
    return Core()


def test_a_session_counts_from_its_acceptance_to_its_deletion(pcscf, core):
    session = Session(core, A, user(1))
    core.from_smf(session.request())
    assert owner(pcscf, A) == {}
    core.from_upf(session.response())
    assert owner(pcscf, A) == user(1) and owner(pcscf, B) == {}
    session.delete()
    assert owner(pcscf, A) == {} and status(pcscf)["sessions"] == 0


def test_a_request_ends_the_former_owner_even_if_it_is_rejected(pcscf, core):
    former = core.attach(ue_address(A, "2001:db8:1::1"), user(1))
    rejected = Session(core, A, user(2))
    core.from_smf(rejected.request())
    assert owner(pcscf, A) == owner(pcscf, "2001:db8:1::1") == {}
    core.from_upf(rejected.response(result=REJECTED))
    assert owner(pcscf, A) == {} and status(pcscf)["sessions"] == 0

    core.attach(A, user(3))
    former.delete()
    assert owner(pcscf, A) == user(3)
    core.attach(A, None)
    assert "no User ID" in pfcp.probe(pcscf, A)["identity_note"] and owner(pcscf, A) == {}


def test_retransmissions_change_nothing(pcscf, core):
    session = Session(core, A, user(1))
    for send, payload in [(core.from_smf, session.request())] * 2 + [
            (core.from_upf, session.response())] * 2 + [(core.from_smf, session.request())]:
        send(payload)
    assert owner(pcscf, A) == user(1)
    assert (status(pcscf)["sessions"], status(pcscf)["last_gap"]) == (1, None)


def test_a_seid_that_is_used_again_ends_its_former_session(pcscf, core):
    for number, seid in enumerate(["smf_seid", "upf_seid"]):
        former, later = core.attach(A, user(1)), Session(core, B, user(2 + number))
        setattr(later, seid, getattr(former, seid))
        core.from_smf(later.request())
        core.from_upf(later.response())
        assert (owner(pcscf, A), owner(pcscf, B)) == ({}, user(2 + number))


def test_the_upf_may_choose_the_address(pcscf, core):
    core.attach(A, user(1))
    session = core.attach(ue_address(), user(2), answer=[created_pdr(1, ue_address(A))])
    assert owner(pcscf, A) == user(2)
    session.modify(create_pdr(3, ue_address()), answer=[created_pdr(3, ue_address(B))])
    assert owner(pcscf, A) == owner(pcscf, B) == user(2)


def test_an_ipv6_address_stands_for_its_prefix(pcscf, core):
    core.attach("2001:db8:0:1::1", user(1))
    core.attach(ue_address("2001:db8:0:2::1", length=128), user(2))
    assert owner(pcscf, "2001:db8:0:1:aaaa::5") == user(1)
    assert owner(pcscf, "2001:db8:0:2::1") == user(2) and owner(pcscf, "2001:db8:0:2::2") == {}

    core.attach(ue_address("2001:db8:0:7::1", delegation=8), user(3))
    assert owner(pcscf, "2001:db8:0:1::1") == owner(pcscf, "2001:db8:0:ff::1") == user(3)
    assert owner(pcscf, "2001:db8:0:100::1") == {} and status(pcscf)["sessions"] == 1
    core.attach("2001:db8:0:9::1", user(4))
    assert (owner(pcscf, "2001:db8:0:9::9"), owner(pcscf, "2001:db8:0:1::1")) == (user(4), {})


def test_a_modification_adds_and_removes_addresses(pcscf, core):
    session = core.attach(A, user(1))
    session.modify(create_pdr(3, ue_address(B)), result=REJECTED)
    session.modify(create_pdr(4, ue_address("10.45.0.9")), result=None)
    assert owner(pcscf, B) == owner(pcscf, "10.45.0.9") == {}

    session.modify(update_pdr(1), update_pdr(2))
    session.modify(remove_pdr(1))
    assert owner(pcscf, A) == user(1)
    session.modify(update_pdr(2, ue_address(B)))
    assert (owner(pcscf, A), owner(pcscf, B)) == ({}, user(1))
    session.modify(remove_pdr(2), element(127, element(131, 1), ue_address(C)))
    assert (owner(pcscf, B), owner(pcscf, C)) == ({}, user(1))
    session.modify(element(130, element(131, 1)))
    assert owner(pcscf, C) == {}


def test_a_modification_never_lends_an_identity_to_another_user(pcscf, core):
    core.attach(A, user(1))
    Session(core, A, None).modify(create_pdr(3, ue_address(A)))
    assert owner(pcscf, A) == {}

    core.attach(A, user(1)).modify(pfcp.user_id(**user(2)))
    assert owner(pcscf, A) == {}

    older_than_a_gap = core.attach(A, user(1))
    core.from_smf(b"junk")
    older_than_a_gap.modify(create_pdr(3, ue_address(B)))
    assert status(pcscf)["sessions"] == 0


def test_a_session_is_followed_to_other_seids_and_addresses(pcscf, core):
    session = Session(core, A, user(1))
    core.from_smf(session.request())
    core.from_upf(session.response(endpoint=UPF2))
    session.core, session.smf_seid = Core(SMF2, UPF2), 999999
    session.modify(pfcp.f_seid(session.smf_seid, SMF2), create_pdr(3, ue_address(B)))
    assert owner(pcscf, B) == user(1)
    session.core.from_upf(message(pfcp.REPORT, 1, element(161, 0), seid=session.smf_seid))
    assert owner(pcscf, B) == user(1)
    session.core.from_upf(message(pfcp.REPORT, 2, element(161, 1), seid=session.smf_seid))
    assert owner(pcscf, A) == owner(pcscf, B) == {}


def test_one_user_may_have_an_address_on_two_upfs(pcscf, core):
    core.attach(A, user(1))
    Core(upf=UPF2).attach(A, user(1)).delete()
    assert owner(pcscf, A) == user(1)
    Core(upf=UPF2).attach(A, {**user(1), "imeisv": user(2)["imeisv"]}).delete()
    assert owner(pcscf, A) == {}


def test_a_datagram_may_hold_several_messages(pcscf, core):
    old = core.attach(C, user(3))
    first, second = Session(core, A, user(1)), Session(core, B, user(2))
    core.from_smf(pfcp.bundle(first.request(), old.deletion(), second.request()))
    core.from_upf(pfcp.bundle(second.response(), first.response()))
    assert [owner(pcscf, each) for each in (A, B, C)] == [user(1), user(2), {}]


def test_a_restart_or_release_ends_the_sessions_of_that_node(pcscf, core):
    cores = [core, Core(upf=UPF2), Core(smf=SMF2)]

    def survivors(event):
        for number, each in enumerate(cores):
            each.heartbeat()
            each.attach(f"10.45.1.{number}", user(number))
        event()
        return [number for number in range(3) if owner(pcscf, f"10.45.1.{number}")]

    assert survivors(core.heartbeat) == [0, 1, 2]
    assert survivors(lambda: core.heartbeat(upf=STARTED + 9)) == [1, 2]
    assert survivors(lambda: core.heartbeat(smf=STARTED - 9)) == [2]
    setup = message(pfcp.ASSOCIATION_SETUP, 1, pfcp.node_id(UPF), pfcp.recovery(STARTED + 9))
    assert survivors(lambda: core.from_upf(setup)) == [1, 2]
    assert survivors(lambda: core.from_smf(message(pfcp.ASSOCIATION_RELEASE, 1))) == [1, 2]


def test_a_set_deletion_ends_the_sessions_of_that_set(pcscf, core):
    core.attach(A, user(1), fq_csid(SMF, 1))
    core.attach(B, user(2), fq_csid(SMF, 2), answer=[fq_csid(UPF, 1)])
    core.attach(C, user(3))
    core.from_smf(message(pfcp.SET_DELETION, 1, fq_csid(SMF, 7, 1)))
    assert [owner(pcscf, each) for each in (A, B, C)] == [{}, user(2), user(3)]
    core.from_upf(message(pfcp.SET_DELETION, 2, fq_csid(UPF, 1)))
    assert [owner(pcscf, each) for each in (B, C)] == [{}, user(3)]
    core.from_smf(message(pfcp.SET_DELETION, 3))
    assert owner(pcscf, C) == {}


def test_what_may_hide_a_new_owner_makes_all_sessions_doubted(pcscf, core):
    other = Session(core, B, user(2))
    cases = [("request-unseen", core.from_upf, other.response()),
             ("unreadable", core.from_smf, other.request()[:-1]),
             ("unreadable", core.from_smf, other.request(create_pdr(3, element(93, 2, 10)))),
             ("unreadable", core.from_upf, b"\x41" + other.response()[1:]),
             ("incomplete", core.from_smf, other.request(element(32768, bytes(20000))))]
    for cause, send, payload in cases:
        core.attach(A, user(1))
        assert owner(pcscf, A) == user(1) and status(pcscf)["doubted"] == 0
        send(payload)
        assert "may have been missed" in pfcp.probe(pcscf, A)["identity_note"]
        assert owner(pcscf, A) == {} and status(pcscf)["last_gap"] == cause


def test_only_the_smf_and_the_upf_that_it_asked_are_believed(pcscf, core):
    core.attach(A, user(1))
    Core(smf="127.0.0.3").attach(A, user(2))
    Core(smf=UPF, upf=SMF).attach(A, user(2))
    pfcp.send_on_loopback((SMF, 8805), (UPF, 2152), Session(core, A, user(2)).request())
    pfcp.send_on_loopback((SMF, 5060), ("192.0.2.10", 8805), b"SIP/2.0 200 OK\r\n\r\n")

    stranger, session = Core(upf="192.0.2.10"), Session(core, B, user(3))
    core.from_smf(session.request())
    stranger.from_smf(message(pfcp.HEARTBEAT_RESPONSE, 1, pfcp.recovery(STARTED)))
    for payload in (session.response(), b"junk", message(pfcp.SET_DELETION, 1)):
        stranger.from_upf(payload)
    assert (owner(pcscf, A), owner(pcscf, B)) == (user(1), {})
    Core(smf_port=40000).attach(C, user(4))
    assert owner(pcscf, C) == user(4)


def test_the_settings_can_narrow_who_is_believed(pcscf):
    pcscf.start(identities={"pfcp": "lo", "smf": f"{SMF}:8806", "upf": UPF, "buffer_mb": 1})
    Core(smf_port=8806).attach(A, user(1))
    Core(smf_port=8806, upf=UPF2).attach(A, user(2))
    pfcp.send_on_loopback((SMF, 40000), (UPF, 8806), Session(Core(), A, user(2)).request())
    assert owner(pcscf, A) == user(1)


def test_the_oldest_sessions_make_room(pcscf):
    pcscf.start(identities={"pfcp": "lo", "smf": SMF, "max_sessions": 2, "buffer_mb": 1})
    for number, address in enumerate((A, B, C)):
        Core().attach(address, user(number))
    assert [owner(pcscf, each) for each in (A, B, C)] == [{}, user(1), user(2)]
    for number in range(5):
        Core().from_smf(Session(Core(), f"10.45.1.{number}", user(number)).request())
    assert status(pcscf)["sessions"] == 2


def test_wireshark_reads_these_messages_as_they_are_meant(capture):
    core = Core()
    core.heartbeat()
    session = core.attach(ue_address(A, "2001:db8::1", delegation=8), user(1), fq_csid(SMF, 7),
                          answer=[created_pdr(1, ue_address("2001:db8:1::1", length=128))])
    session.modify(remove_pdr(1), update_pdr(2, ue_address()),
                   element(127, element(131, 1), ue_address(C)), element(130, element(131, 2)),
                   result=REJECTED)
    core.from_upf(message(pfcp.REPORT, 1, element(161, 1), seid=session.smf_seid))
    core.from_smf(pfcp.bundle(session.deletion(), message(pfcp.SET_DELETION, 1),
                              message(pfcp.ASSOCIATION_RELEASE, 2)))
    names = {"type": "pfcp.msg_type", "imsi": "e212.imsi", "msisdn": "e164.msisdn",
             "imeisv": "pfcp.user_id.imei", "v4": "pfcp.ue_ip_addr_ipv4",
             "v6": "pfcp.ue_ip_addr_ipv6", "delegation": "pfcp.ue_ip_addr_ipv6_prefix",
             "length": "pfcp.ue_ip_addr_ipv6_prefix_length", "cause": "pfcp.cause",
             "choose": "pfcp.ue_ip_address_flag.chv4", "set": "pfcp.csid",
             "ended": "pfcp.srreq_flags.psdbu", "endpoint": "pfcp.traffic_endpoint_id",
             "started": "pfcp.recovery_time_stamp", "fault": "_ws.expert.message"}
    rows = [{short: " ".join(dict.fromkeys(row[name])) for short, name in names.items()
             if row[name]} for row in capture.fields("pfcp", *names.values())]
    started = "Aug  2, 2023 21:20:00.000000000 UTC"
    assert rows == [
        {"type": "1", "started": started}, {"type": "2", "started": started},
        {"type": "50", **user(1), "v4": A, "v6": "2001:db8::1", "delegation": "8", "choose": "0",
         "set": "7"},
        {"type": "51", "cause": "1", "v6": "2001:db8:1::1", "length": "128", "choose": "0"},
        {"type": "52", "choose": "1 0", "v4": C, "endpoint": "1 2"}, {"type": "53", "cause": "64"},
        {"type": "56", "ended": "1"}, {"type": "54 14 9"}]
