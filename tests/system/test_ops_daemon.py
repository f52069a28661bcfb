"""The life of a daemon: its command line, log, reloading, metrics and service manager."""

import contextlib
import os
import re
import signal
import socket
import threading

import pytest

from harness.ops import METRICS, Site, ctl, fetch, samples, subscriber
from harness.peers import FarEnd
from harness.process import BIN, ROOT, run
from harness.wait import PATIENCE, wait_for

VALUE = r'[!#-<>-\[\]-~]+|"([ !#-\[\]-~]|\\.)*"'  # printable ASCII, bare or quoted
LOG_LINE = re.compile(rf"time=\S+Z level=\w+ event=\w+( \w+=({VALUE}))*")


@pytest.fixture
def site(pcscf, peer):
    return Site(pcscf, peer)


@pytest.mark.parametrize("program", ["pcscf", "ecscf", "pcscfctl", "pcscf-lab"])
def test_help_and_version(program):
    assert program in run(program, "--help").stdout
    assert re.fullmatch(rf"{program} \d+\.\d+\.\d+\n", run(program, "--version").stdout)
    assert "--help" in run(program, "--frobnicate", status=2).stderr


@pytest.mark.parametrize("program, sources", [("pcscf", "pcscf"), ("ecscf", "tools/ecscf")])
def test_the_manual_page_has_an_entry_for_every_key(program, sources):
    code = "".join(path.read_text() for path in (ROOT / sources).rglob("*.c"))
    tables = "".join(re.findall(r"struct setting \w+\[\] = \{.*?\n\};", code, re.S))
    keys = set(re.findall(r'^\t\{ "(\w+)"', tables, re.M))
    page = (BIN.parent / f"docs/man/{program}.conf.5").read_text()
    tags = " ".join(re.findall(r"^\.TP\n(.*)", page, re.M))
    assert "trusted" in keys
    assert keys - set(re.findall(r"\w+", re.sub(r"\\f.", " ", tags))) == set()


def test_a_file_without_its_option_is_not_passed_over(pcscf):
    assert "-c FILE" in run("pcscf", pcscf.configure().conf, status=2).stderr


def test_check_changes_nothing(pcscf):
    pcscf.configure().check()
    assert [file.name for file in pcscf.directory.iterdir()] == ["pcscf.conf"]


@pytest.mark.parametrize("settings, words", [
    ({"metrics": {"listen": "127.0.0.1:5060"}}, "[metrics] listen: cannot listen on 127.0.0.1"),
    ({"control": {"socket": "missing/socket"}}, "see [control] socket"),
    ({"database": {"path": "missing/pcscf.db"}}, "folder does not exist")])
def test_a_failed_start_names_its_cause(pcscf, settings, words):
    assert words in run("pcscf", "-c", pcscf.configure(settings).conf, status=1).stderr


def test_each_line_is_key_value_and_text_from_the_network_stays_text(site, pcscf):
    phone = site.start(log={"level": "debug"}).phone(1)
    forged = 'a"event=ready\\'
    phone.expect(403, to=phone.invite("tel:12345", {"Call-ID": forged}))
    phone.send(b"\x1b[2J\xff\nevent=ready SIP/2.0\r\n\r\n")
    phone.sync()
    event = pcscf.wait_event("attempt", call_id=forged)
    assert (event["verdict"], event["reason"]) == ("rejected", "not-emergency")
    pcscf.stop()
    assert [line for line in pcscf.lines() if not LOG_LINE.fullmatch(line)] == []
    assert len(pcscf.events("ready")) == 1


def test_identities_are_masked_unless_asked_for(site, pcscf, far):
    phone = site.start(log={"level": "debug"}).register(1)
    phone.call(far).hang_up()
    phone.expect(200, to=phone.register(expires=0))
    assert pcscf.wait_event("attempt")["imsi"] == "************101"
    pcscf.reload(log={"identities": "shown"})
    assert not [value for value in subscriber(1).values() if value[:11] in pcscf.output]
    site.register(2)
    pcscf.wait_event("attempt", **subscriber(2))


def test_a_blocked_stderr_blocks_neither_calls_nor_the_stop(pcscf, spawn, ue, far):
    unread, stderr = os.pipe()
    pcscf.configure(metrics={"listen": METRICS})
    pcscf.process = spawn("pcscf", "-c", pcscf.conf, stderr=stderr)
    wait_for(lambda: ctl(pcscf, "status", status=None).stdout, "the start")

    def lines_are_dropped():
        for number in range(200):
            ue.expect(403, to=ue.request("MESSAGE", "tel:12345", {"Call-ID": f"{number:0500}"}))
        return samples()["pcscf_log_lines_dropped_total"]

    wait_for(lines_are_dropped, timeout=10 * PATIENCE)
    ue.call(far).hang_up()
    pcscf.stop()
    os.close(unread)
    os.close(stderr)


@pytest.mark.parametrize("how", ["signal", "command"])
def test_a_reload_applies_lists_ecscfs_and_policy_and_spares_calls(site, pcscf, peer, far, how):
    phone = site.start().phone(1)
    call = phone.call(far)
    phone.expect(403, to=phone.invite("tel:110"))
    site.register(2, 403, imsi="001019999999999")

    other = peer(FarEnd, port=5081)
    pcscf.configure(emergency={"local": "110=sos.police", "ecscf": other.uri},
                    registration={"verify_imsi": False})
    if how == "signal":
        assert "event=reloaded" in pcscf.reload()
    else:
        assert pcscf.ctl("reload") == {"reloaded": True, "needs_restart": []}

    assert phone.call(other, "tel:110").invite.uri == "urn:service:sos.police"
    site.register(3, 200, imsi="001019999999999")
    call.hang_up("callee")


def test_a_bad_file_leaves_the_old_settings_in_force(pcscf, ue, far):
    pcscf.start(emergency={"local": "110"}, metrics={"listen": METRICS})
    assert "event=reload_failed" in pcscf.reload(emergency={"local": "118", "ecsfc": "x"})
    line = pcscf.conf.read_text().splitlines().index("ecsfc = x") + 1
    assert f"pcscf.conf:{line}: " in ctl(pcscf, "reload", status=1).stderr
    assert f"pcscf.conf:{line}: " in pcscf.ctl("status")["settings"]["reload_error"]
    assert samples()["pcscf_reload_failed"] == 1
    ue.call(far, "tel:110")
    ue.expect(403, to=ue.invite("tel:118"))

    pcscf.reload(emergency={"ecsfc": None})
    assert samples()["pcscf_reload_failed"] == 0


def test_a_setting_that_needs_a_restart_is_named_until_it_is_undone(pcscf, ue, far):
    pcscf.start()
    core = pcscf.settings["sip"]["core"]
    assert "[sip] core" in pcscf.reload(sip={"core": "127.0.0.1:5071"})
    pcscf.configure(database={"durability": "relaxed"}, emergency={"local": "110"})
    assert sorted(pcscf.ctl("reload")["needs_restart"]) == ["[database] durability", "[sip] core"]
    assert "need a restart: " in pcscf.ctl_text("reload")
    ue.call(far, "tel:110").hang_up()
    pcscf.configure(sip={"core": core}, database={"durability": None})
    assert pcscf.ctl("reload")["needs_restart"] == []


def test_calls_go_on_while_a_slow_file_is_read(pcscf, ue, far):
    pcscf.start()
    text = pcscf.conf.read_text()
    pcscf.conf.unlink()
    os.mkfifo(pcscf.conf)
    pcscf.signal(signal.SIGHUP)
    ue.call(far).hang_up()
    writer = threading.Thread(target=pcscf.conf.write_text, args=[text], daemon=True)
    writer.start()
    pcscf.wait_event("reloaded")
    writer.join()


def test_metrics_satisfy_promtool_and_the_alert_rules(site, pcscf, far):
    phone = site.start(metrics={"listen": METRICS}, limits={"per_source_rate": 1}).register(1)
    wait_for(lambda: phone.final(phone.invite("tel:12345")).status == 503, "a refusal")
    site.phone(2).call(far)
    site.register(3, 403, imsi="001019999999999")
    assert fetch("/healthz") == (200, "ok\n")
    site.pcrf.close()
    site.wait_alarms("pcrf_down")

    run("promtool", "check", "metrics", input=fetch("/metrics")[1])
    now = samples()
    mismatches = 'pcscf_attempts_total{method="REGISTER",verdict="rejected",reason="imsi-mismatch"}'
    assert now[mismatches] == 1
    assert now['pcscf_request_duration_seconds_count{method="REGISTER"}'] == 2
    assert now['pcscf_registrations{kind="local-emergency"}'] == 1
    assert now['pcscf_alarm{alarm="pcrf_down"}'] == now["pcscf_degraded"] == 1

    rules = ROOT / "conf/alerts.yml"
    run("promtool", "check", "rules", rules)
    names = {name.partition("{")[0] for name in now}
    assert set(re.findall(r"pcscf_\w+", rules.read_text())) <= names
    assert set(re.findall(r"`(pcscf_\w+)", (ROOT / "docs/reference/operating.md").read_text())) <= {
        re.sub("_count$", "", name) for name in names}


def test_idle_and_wrong_http_clients_do_no_harm(pcscf, ue, far):
    pcscf.start(metrics={"listen": METRICS})
    assert fetch("/")[0] == 404 and fetch("/metrics", "POST")[0] == 405
    with contextlib.ExitStack() as idle:
        for _ in range(80):
            idle.enter_context(socket.create_connection(("127.0.0.1", 9060))).send(b"GET /me")
        ue.call(far).hang_up()
    assert fetch("/healthz") == (200, "ok\n")


def test_the_service_manager_hears_of_readiness_life_and_the_stop(pcscf, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0manager")
        manager.settimeout(PATIENCE)
        pcscf.start(env={"NOTIFY_SOCKET": "@manager", "WATCHDOG_USEC": "900000"},
                    log={"level": "error"})
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        pcscf.signal(signal.SIGINT)
        wait_for(lambda: manager.recv(99) == b"STOPPING=1")
        pcscf.wait()
    assert not (tmp_path / "pcscf.db.sock").exists()
