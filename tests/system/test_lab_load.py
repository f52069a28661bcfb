"""pcscf-lab load: against scripted peers, and against pcscf with the lab's PCRF."""

import json
import signal
import time

import pytest

from harness.network import ACCESS, ECSCF, hostport
from harness.peers import Peer, Registrar
from harness.process import ROOT, run
from harness.wait import wait_for

LOAD = ("pcscf-lab", "load")


def summary_of(process):
    return json.loads(process.lines("^{")[0])


def test_mix_completes_through_pcscf_with_the_identities_of_the_pcrf(spawn, pcscf, tmp_path):
    spawn("pcscf-lab", "pcrf", "--subscribers", ROOT / "conf/subscribers.csv", "--quiet",
          ready="event=ready")
    pcscf.use_pcrf().start().wait_event("pcrf_up")
    accepted = tmp_path / "accepted"
    summary = json.loads(run(*LOAD, "mix", "--count", 150, "--first", 250, "--in-flight", 8,
                             "--timeout", 30000, "--answer", hostport(ECSCF), "--accepted",
                             accepted).stdout)
    done = {name: counts["completed"] for name, counts in summary["flows"].items()}
    assert len(done) == 7 and sum(done.values()) == summary["latency_us"]["count"] == 150
    assert summary["statuses"]["403"] == done["mismatch"] + done["rejected"]
    assert summary["statuses"]["487"] == done["cancel"]
    assert summary["invite_delay_us"]["count"] >= done["call"] + done["cancel"]

    listed = {tuple(line.split()) for line in accepted.read_text().splitlines()}
    stored = {(r["ue_address"], r["imsi"]) for r in pcscf.ctl("registrations")}
    assert stored <= listed and len(listed - stored) == done["deregister"]
    assert len(stored) == done["register"] + done["refresh"]


def test_seed_fixes_the_mix():
    def flows(seed):
        done = run(*LOAD, "mix", "--count", 200, "--seed", seed, "--pcscf", hostport(ECSCF),
                   "--answer", hostport(ECSCF), status=1)
        return json.loads(done.stdout)["flows"]

    assert flows(7) == flows(7) != flows(8)


def test_step_scatters_the_phones(tmp_path):
    run(*LOAD, "register", "--count", 5, "--ues", 5, "--step", 3, "--in-flight", 1, "--pcscf",
        hostport(ECSCF), "--answer", hostport(ECSCF), "--accepted", tmp_path / "accepted")
    assert (tmp_path / "accepted").read_text().split()[::2] == [
        f"127.64.0.{offset}" for offset in (1, 4, 2, 5, 3)]


def test_phones_have_their_own_addresses_and_keep_to_the_window(spawn, peer):
    net = peer(Registrar, *ACCESS)
    load = spawn(*LOAD, "register", "--count", 3, "--in-flight", 2, "--first", 255,
                 "--timeout", 60000)
    first, second = net.expect("REGISTER"), net.expect("REGISTER")
    assert [each.flow.remote[0] for each in (first, second)] == ["127.64.0.255", "127.64.1.0"]
    assert second.uris("To") == ["sip:001010100000256@ims.mnc001.mcc001.3gppnetwork.org"]
    assert "urn:gsma:imei:00123400-000256-0" in second["Contact"]
    wait_for(lambda: net.repeats, "a retransmission")
    assert not net.inbox

    net.accept(first)
    net.respond(second, 503)
    net.expect("REGISTER")
    load.signal(signal.SIGTERM)
    load.wait(1)
    summary = summary_of(load)
    assert (summary["started"], summary["completed"]) == (3, 1)
    assert summary["unfinished"] >= 1 and summary["retransmissions"] >= 1


@pytest.mark.parametrize("bound", [("--count", 5), ("--duration", 1, "--rate", 5)])
def test_run_against_nobody_ends_by_itself(bound):
    summary = json.loads(run(*LOAD, "call", *bound, "--timeout", 50, status=1).stdout)
    assert 1 <= summary["started"] == summary["timed_out"] <= 5


def test_answering_side_measures_from_the_timestamp(spawn, peer):
    load = spawn(*LOAD, "answer", "--answer", hostport(ECSCF), "--duration", 600,
                 ready="event=ready")
    caller = peer(Peer, "127.0.0.1", 5062, ECSCF)
    began = time.time()
    invite = caller.request("INVITE", "urn:service:sos", {"Timestamp": f"{began - 100:.6f}"})
    answer = caller.expect(200, to=invite)
    took = time.time() - began
    wait_for(lambda: answer.raw in [each.raw for each in caller.repeats], "the 200 once more")
    load.stop()
    assert 100 <= summary_of(load)["invite_delay_us"]["max"] / 1e6 <= 100 + took
