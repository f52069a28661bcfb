"""What the identities that are learned from PFCP do for registrations and calls."""

import contextlib
import sqlite3

import pytest

from harness import pfcp
from harness.checks import relayed
from harness.network import UE, UE6
from harness.ops import METRICS, query, samples
from harness.peers import IMEISV, IMSI, MSISDN, Ue
from harness.pfcp import owner, probe, status
from harness.process import ROOT
from harness.wait import wait_for

USER = {"imsi": IMSI, "msisdn": MSISDN, "imeisv": IMEISV}
OTHER = {"imsi": "001010000000002", "msisdn": "12025550102", "imeisv": "0012345678901303"}
OTHER_IMEI = "00123456-789013-0"
SOURCES = "imsi_source", "msisdn_source", "imeisv_source"


@pytest.fixture
def core(pcscf):
    pcscf.configure(identities={"pfcp": "lo", "smf": pfcp.SMF, "buffer_mb": 1})
    return pfcp.Core()


def sources(record):
    return [record[key] for key in SOURCES]


def stored(pcscf):
    return [imsi for imsi, in query(pcscf, "SELECT imsi FROM pfcp_sessions ORDER BY id")]


@pytest.mark.parametrize("host", [UE, UE6])
def test_pfcp_adds_the_imeisv_that_the_pcrf_left_out(pcscf, pcrf, core, peer, host):
    pcrf.subscribers[host] = {"imsi": IMSI, "msisdn": MSISDN}
    pcscf.start()
    core.attach(pfcp.ue_address(UE, "2001:db8::1"), USER)
    liar, ue = peer(Ue, host, 5064, imei=OTHER_IMEI), peer(Ue, host)
    liar.expect(403, to=liar.register())
    liar.expect(403, to=liar.invite())
    ue.expect(200, to=ue.register())
    assert query(pcscf, "SELECT msisdn, imeisv FROM registrations") == [(MSISDN, IMEISV)]


def test_explain_and_probe_say_where_each_identity_came_from(pcscf, pcrf, core, ue, far):
    pcrf.subscribers[UE] = {"imsi": IMSI}
    pcscf.start(metrics={"listen": METRICS})
    ue.call(far).hang_up()
    core.attach(UE, USER)
    ue.expect(200, to=ue.register())
    ue.call(far).hang_up()

    assert [sources(each) for each in pcscf.ctl("explain", UE)] == [
        ["pcrf", None, None], ["pcrf", "pfcp", "pfcp"], ["registration"] * 3]
    story = pcscf.ctl_text("explain", UE)
    assert "  Source    IMSI from pcrf, MSISDN from pfcp, IMEISV from pfcp\n" in story
    assert story.count("  Note      PFCP has shown no session with this address\n") == 1
    assert sources(pcscf.ctl("probe", UE)) == ["pcrf", "pfcp", "pfcp"]
    figures = samples()
    assert figures['pcscf_pfcp_lookups_total{result="used"}'] == 2
    assert figures['pcscf_pfcp_sessions{state="sure"}'] == figures["pcscf_pfcp_watching"] == 1


def test_the_pcrf_is_never_overridden_or_mixed_with_another_user(pcscf, pcrf, core):
    pcscf.start()
    core.attach(UE, USER)
    cases = [({"imsi": IMSI, "msisdn": OTHER["msisdn"]}, {"imeisv": IMEISV}),
             ({"imsi": IMSI, "imeisv": OTHER["imeisv"]}, {"msisdn": MSISDN}),
             ({"imsi": OTHER["imsi"]}, {}),
             ({"msisdn": OTHER["msisdn"]}, {}),
             ({"imeisv": OTHER["imeisv"]}, {}),
             ({"msisdn": MSISDN}, USER),
             ({}, USER)]
    for pcrf.subscribers[UE], added in cases:
        assert owner(pcscf, UE) == {**pcrf.subscribers[UE], **added}
        assert added or "another user" in probe(pcscf, UE)["identity_note"]

    del pcrf.subscribers[UE]
    assert probe(pcscf, UE)["result_code"] == 5065 and owner(pcscf, UE) == USER


@pytest.mark.parametrize("host", [UE, UE6])
def test_with_no_pcrf_an_address_still_changes_hands(pcscf, core, peer, far, host):
    def asserted(ue):
        sent = ue.invite()
        invite = far.expect("INVITE")
        far.respond(invite, 486)
        ue.expect(486, to=sent)
        return invite.uris("P-Asserted-Identity")

    pcscf.start()
    address, ue = host.replace("::10", "::1"), peer(Ue, host, imei=None)
    core.attach(address, USER)
    assert f"tel:+{MSISDN}" in asserted(ue)
    ue.expect(200, to=ue.register())
    core.attach(address, USER)
    assert status(pcscf)["sessions"] == 1 and len(pcscf.ctl("registrations")) == 1

    core.attach(address, OTHER)
    wait_for(lambda: not query(pcscf, "SELECT * FROM registrations"), "the binding's end")
    assert f"tel:+{OTHER['msisdn']}" in asserted(ue)


@pytest.mark.parametrize("heir, kept", [
    ({"imeisv": OTHER["imeisv"]}, False), ({"msisdn": OTHER["msisdn"]}, False), (None, False),
    ({"imeisv": IMEISV}, True), ({"msisdn": MSISDN}, True)])
def test_an_owner_without_an_imsi_inherits_no_registration(pcscf, core, peer, far, heir, kept):
    pcscf.start()
    core.attach(UE, USER)
    ue = peer(Ue, imei=None)
    ue.expect(200, to=ue.register())
    core.attach(UE, heir)
    assert status(pcscf)["sessions"] == 1
    assert len(pcscf.ctl("registrations")) == kept
    assert (f"tel:+{MSISDN}" in relayed(ue, far).uris("P-Asserted-Identity")) == kept


def test_a_nameless_session_ends_no_registration_that_the_pcrf_vouches_for(pcscf, pcrf, core, ue):
    pcscf.start()
    ue.expect(200, to=ue.register())
    core.attach(UE, None)
    assert status(pcscf)["sessions"] == 1 and len(pcscf.ctl("registrations")) == 1


@pytest.mark.parametrize("retrieve", [True, False])
def test_a_new_owner_is_noticed_where_no_imeisv_was_learned(pcscf, pcrf, core, ue, peer, far,
                                                            retrieve):
    """Both phones attach while the daemon is stopped. A phone's own word never earns a 403."""
    pcrf.subscribers[UE] = {"imsi": IMSI, "msisdn": MSISDN}
    pcscf.start()
    ue.expect(200, to=ue.register())
    pcrf.subscribers[UE] = {"imsi": OTHER["imsi"], "msisdn": OTHER["msisdn"]}
    pcscf.restart(emergency={"retrieve_identities": retrieve})
    invite = relayed(peer(Ue, UE, 5064, imei=OTHER_IMEI), far)
    assert f"tel:+{OTHER['msisdn'] if retrieve else MSISDN}" in invite.uris("P-Asserted-Identity")


def test_a_phone_registers_while_the_pcrf_is_down_as_the_alarm_says(pcscf, core, ue):
    pcscf.use_pcrf().start()
    core.attach(UE, USER)
    ue.expect(200, to=ue.register())
    alarms = {each["name"]: each["text"] for each in pcscf.ctl("status", status=None)["alarms"]}
    assert "PFCP can give the identities" in alarms["pcrf_down"]


def test_the_imei_check_outlives_a_crash_if_the_pcrf_confirms_the_imsi(pcscf, pcrf, core, peer):
    pcrf.subscribers = {UE: {"imsi": IMSI}, UE6: {}}
    pcscf.start()
    session = core.attach(pfcp.ue_address(UE, UE6), USER)
    core.attach("192.0.2.11", OTHER).delete()
    wait_for(lambda: stored(pcscf) == [IMSI], "the row")
    pcscf.kill()
    pcscf.start()

    liar = peer(Ue, imei=OTHER_IMEI)
    liar.expect(403, to=liar.register())
    assert owner(pcscf, UE) == USER
    assert owner(pcscf, UE6) == {} and "may have been missed" in probe(pcscf, UE6)["identity_note"]
    session.modify(pfcp.remove_pdr(1))
    assert owner(pcscf, UE) == USER
    session.delete()
    assert owner(pcscf, UE) == {"imsi": IMSI}
    wait_for(lambda: stored(pcscf) == [], "the row's end")


def test_a_restart_of_the_smf_while_we_were_stopped_is_noticed(pcscf, core):
    pcscf.start()
    core.attach(UE, USER)
    core.heartbeat()
    assert status(pcscf)["sessions"] == 1
    pcscf.restart()
    assert status(pcscf)["doubted"] == 1
    core.heartbeat(smf=pfcp.STARTED + 1)
    assert status(pcscf)["sessions"] == 0


@pytest.mark.parametrize("change", [None, {"smf": "127.0.0.5"}, {"upf": "127.0.0.8"}])
def test_rows_that_the_settings_no_longer_cover_are_deleted(pcscf, core, change):
    pcscf.start()
    core.attach(UE, USER)
    wait_for(lambda: stored(pcscf), "the row")
    pcscf.restart(identities=change)
    wait_for(lambda: not stored(pcscf), "the row's end")


def test_a_new_database_is_filled_with_the_sessions(pcscf, core):
    pcscf.start()
    core.attach(UE, USER)
    wait_for(lambda: stored(pcscf), "the row")
    assert "reloaded" in pcscf.reload()
    pcscf.database.unlink()
    pcscf.wait_event("storage_rewritten")
    wait_for(lambda: stored(pcscf) == [IMSI], "the new row")


def test_pcscfctl_reads_a_file_of_the_first_schema(pcscf):
    pcscf.configure()
    with contextlib.closing(sqlite3.connect(pcscf.database)) as database:
        database.executescript((ROOT / "tests/unit/db/samples/1.sql").read_text())
    [attempt] = pcscf.ctl("explain", IMSI)
    assert attempt["imeisv"] == IMEISV and sources(attempt) == [None] * 3
    assert [row["imsi"] for row in pcscf.ctl("registrations")] == [IMSI]
    assert query(pcscf, "PRAGMA user_version") == [(1,)]


@pytest.mark.parametrize("keys, hint", [
    ({"pfcp": "127.0.0.4"}, "name of one interface"), ({"pfcp": "lo, eth0"}, "one interface"),
    ({"pfcp": "off"}, "leave out [identities]"), ({"pfcp": "Yes"}, "not a switch"),
    ({"smf": "127.0.0.4:2152"}, "GTP-U"),
    ({"upf": "::1"}, "no IPv4 address"), ({"smf": "::1", "upf": "127.0.0.7"}, "no IPv6 address"),
    ({"smf": None}, "smf"), ({"smf": "0.0.0.0"}, "not a wildcard"),
    ({"smf": [f"127.0.1.{n}" for n in range(17)]}, "16 SMFs at most")])
def test_wrong_settings(pcscf, core, keys, hint):
    assert hint in pcscf.configure(identities=keys).check(status=1).stderr
