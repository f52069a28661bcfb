"""The E-CSCF as its operator meets it: the file, --route, reloading, restarts and metrics."""

import contextlib
import json
import shutil
import sqlite3
import urllib.request

import pytest

from harness.emergency_network import IN_CITY, IN_COUNTRY, Caller, Network, circle, vector
from harness.network import ACCESS, ECSCF, UE
from harness.peers import Call
from harness.process import ROOT, run
from harness.sipp import Sipp
from harness.wait import wait_for

EXAMPLE = ROOT / "conf/ecscf.conf"


@pytest.fixture
def net(ecscf, peer):
    return Network(ecscf, peer)


def route(*arguments, conf=EXAMPLE, status=0):
    return run("ecscf", "-c", conf, "--route", *arguments, status=status)


def ctl(ecscf, *arguments, status=0):
    return json.loads(run("pcscfctl", "-c", ecscf.conf, *arguments, "--json", status=status).stdout)


def stored_calls(path):
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return database.execute("SELECT count(*) FROM calls").fetchone()[0]


def test_route_says_which_psap_and_why():
    assert route("--position", "48.2082,16.3738", "--service", "sos.fire").stdout == (
        "PSAP: city (sip:city@127.0.0.1:5101)\n"
        "  because the position lies in its area, and it serves sos\n"
        "If that fails: national (sip:national@127.0.0.1:5102)\n"
        "  because it is the default, and it serves sos\n")
    assert "the cell begins with 001010001," in route("--cell", "001010001000a101").stdout
    assert route("--position", "-33.9, 18.4", "--service", "112").stdout.split()[1] == "national"
    assert "swapped it lies in that of city" in route("--position", "16.3738,48.2082").stdout


def test_route_prints_json(net, tmp_path):
    (tmp_path / "cells.csv").write_text("Site;Cell\r\nHill;001019999\r\n", encoding="utf-16")
    net.add("bgcf", 5110)
    net.ecscf.configure({"psap pstn": {"uri": "tel:+12025550199", "cells_file": "cells.csv"},
                         "psap city": {"civic": "AT/Wien", "lines": "dslam-1"}})
    for question, expected in [(("--cell", "001019999000a101"), ("pstn", "cell", "bgcf")),
                               (("--civic", "at/wien/1010"), ("city", "civic", "psap")),
                               (("--line", "DSLAM-1/7"), ("city", "line", "psap"))]:
        first, last = json.loads(route(*question, "--json", conf=net.ecscf.conf).stdout)["psaps"]
        assert (first["psap"], first["reason"], first["next_hop"]) == expected
        assert (last["psap"], last["reason"]) == ("national", "default")


def test_route_explains_a_wrong_question():
    for option, value, cause in [("--position", "48,2,16,3", "decimal degrees"),
                                 ("--position", "122,37", "latitude comes first"),
                                 ("--service", "411", "403"), ("--civic", "Austria", "two letters"),
                                 ("--cell", "001-01", "no separator")]:
        done = route(option, value, status=2)
        assert option in done.stderr and cause in done.stderr and not done.stdout
    assert "--route" in run("ecscf", "-c", EXAMPLE, "--cell", "001", status=2).stderr


@pytest.mark.parametrize("changes, line, cause", [
    ({"psap national": {"default": None, "cells": "1"}}, "[psap national]", "no default PSAP"),
    ({"psap national": {"services": "sos.fire"}}, "[psap national]", "no default PSAP"),
    ({"psap national": None, "psap city": None}, None, "no default PSAP"),
    ({"psap city": {"cells": None, "area": None}}, "[psap city]", "nothing says which calls"),
    ({"psap city": {"uri": "tel:+1202"}}, "uri = tel:+1202", "add [bgcf]"),
    ({"psap city": {"uri": "tel:+1 202"}}, "uri = tel:+1 202", "not a tel URI"),
    ({"psap city": {"ibcf": True}}, "ibcf = yes", "add [ibcf]"),
    ({"psap city": {"cells": "1.01E+12"}}, "cells = 1.01E+12", "spreadsheet"),
    ({"psap city": {"cells": "00101*"}}, "cells = 00101*", "wildcard"),
    ({"psap city": {"area": "absent.json"}}, "area = absent.json", "absent.json"),
    ({"psap city": {"area": "ecscf.conf"}}, "area = ecscf.conf", "not JSON"),
    ({"psap city": {"service": "sos"}}, "service = sos", "services"),
    ({"identity": {"oli": 62}}, "oli = 62", "cpc = yes"),
    ({"emergency": {"numbers": "sos"}}, "numbers = sos", "not a number"),
    ({"sip": {"trusted": None}}, "[sip]", "trusted")])
def test_check_names_the_line_and_the_cause(net, changes, line, cause):
    error = net.ecscf.configure(changes).check(status=1).stderr
    number = f"{net.ecscf.conf.read_text().splitlines().index(line) + 1}:" if line else ""
    assert f"ecscf.conf:{number}" in error and cause in error


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_calls_survive_a_restart(net, ending):
    """The file names no database."""
    net.ecscf.start(identity={"privacy": "honour"})
    database = net.ecscf.directory / "ecscf.conf.db"
    charged = {"P-Charging-Vector": "icid-value=abc;orig-ioi=home.example"}
    private = net.caller.call(net.city, "tel:911", {**charged, "Privacy": "id"})
    plain = net.caller.call(net.city)
    wait_for(lambda: stored_calls(database) == 2, "the calls to be written")
    getattr(net.ecscf, ending)()
    net.ecscf.start()

    assert [(each["psap"], each["state"]) for each in ctl(net.ecscf, "calls")] == \
        [("city", "established")] * 2
    sent = private.caller.request("UPDATE", {**charged, "P-Asserted-Identity": "<tel:+1>"})
    update, answer = net.answered(sent, net.city)
    assert "P-Charging-Vector" not in update and "P-Asserted-Identity" not in update
    assert answer["P-Asserted-Identity"] == "<tel:911>"
    assert vector(answer) == {"icid-value": "abc", "orig-ioi": "home.example",
                              "term-ioi": "visited.example"}
    private.hang_up(by="callee")
    plain.hang_up(by="caller")
    wait_for(lambda: stored_calls(database) == 0, "the calls to be deleted")


def test_only_a_database_that_was_asked_for_can_stop_the_start(net):
    (net.ecscf.directory / "ecscf.conf.db").mkdir()
    net.ecscf.start()
    net.caller.call(net.city).hang_up()
    assert ctl(net.ecscf, "status", status=None)["degraded"]
    net.ecscf.stop()
    net.ecscf.configure(database={"path": "absent/ecscf.db"})
    assert "absent" in run("ecscf", "-c", net.ecscf.conf, status=1).stderr


def test_a_reload_changes_new_calls_and_leaves_the_others(net):
    moved = net.node(5103)
    net.ecscf.start()
    established = net.caller.call(net.city)
    ringing = net.caller.invite()
    invite = net.city.expect("INVITE")

    net.ecscf.reload({"psap national": {"uri": moved.uri}, "psap city": None})
    net.arrives(net.caller.invite(), moved)
    net.city.respond(invite, 503)
    net.arrives(ringing, net.national)
    established.hang_up(by="callee")


def test_a_reload_reads_the_areas_again_and_a_bad_one_changes_nothing(net):
    area = net.ecscf.directory / "city.geojson"
    net.ecscf.start()
    area.write_text("{")
    assert "not JSON" in net.ecscf.reload()
    net.arrives(net.caller.invite_from(circle(IN_CITY)), net.city)
    area.write_text('{"type": "Polygon", "coordinates": [[[15, 47], [16, 47], [15, 48]]]}')
    net.ecscf.reload()
    net.arrives(net.caller.invite_from(circle(IN_COUNTRY)), net.city)


def test_metrics_status_and_attempts_tell_what_happened(net):
    net.ecscf.start(metrics={"listen": "127.0.0.1:9061"}, database={"path": "ecscf.db"})
    sent = net.caller.invite_from(circle(IN_CITY))
    net.city.respond(net.city.expect("INVITE"), 503)
    Call(net.caller, sent, net.national)
    net.caller.expect(403, to=net.caller.invite("tel:5"))

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    text = opener.open("http://127.0.0.1:9061/metrics").read().decode()
    run("promtool", "check", "metrics", input=text)
    assert set(text.splitlines()) >= {
        'ecscf_requests_total{outcome="answered"} 1', 'ecscf_requests_total{outcome="failed"} 0',
        'ecscf_requests_total{outcome="not_emergency"} 1', 'ecscf_locations_total{result="used"} 1',
        'ecscf_tries_total{role="psap",psap="city",outcome="refused"} 1',
        'ecscf_answers_total{reason="default"} 1', "ecscf_answer_seconds_count 1", "ecscf_calls 1",
        f'ecscf_hop_up{{uri="{net.city.uri}"}} 0', f'ecscf_hop_up{{uri="{net.national.uri}"}} 1'}

    status = ctl(net.ecscf, "status")
    assert status["routing"] == {"calls": 1, "psaps": 2, "polygons": 1, "cells": 1}
    [attempt] = wait_for(lambda: ctl(net.ecscf, "attempts"), "the attempt")
    assert (attempt["verdict"], attempt["reason"]) == ("accepted", "default")
    assert [(hop["psap"], hop["outcome"]) for hop in attempt["hops"]] == \
        [("city", "503"), ("national", "200")]

    net.arrives(net.caller.invite(), net.city)
    wait_for(lambda: len(ctl(net.ecscf, "attempts")) == 2, "both attempts")


def test_sipp_calls_two_sipp_psaps_through_the_example(spawn, tmp_path):
    for name in ("ecscf.conf", "city.geojson"):
        shutil.copy(ROOT / "conf" / name, tmp_path)
    spawn("ecscf", "-c", "ecscf.conf", ready="event=ready")
    for name, port, position in [("city", 5101, IN_CITY), ("national", 5102, IN_COUNTRY)]:
        psap = Sipp(spawn, "ecscf_psap.xml", ("127.0.0.1", port), calls=5, media_port=7000)
        caller = Sipp(spawn, "ecscf_caller.xml", ("127.0.0.1", port + 100), ECSCF, calls=5,
                      keys={"position": position})
        assert caller.finish()["SuccessfulCall(C)"] == "5", name
        assert psap.finish()["SuccessfulCall(C)"] == "5", name


def test_a_phone_reaches_each_psap_through_pcscf_and_ecscf(net, pcscf, peer):
    phone = peer(Caller, UE, proxy=ACCESS)
    net.ecscf.start()
    pcscf.start()
    for position, psap in [(IN_CITY, net.city), (IN_COUNTRY, net.national)]:
        call = Call(phone, phone.invite_from(circle(position)), psap)
        assert call.answer["P-Asserted-Identity"] == "<tel:112>"
        assert "P-Charging-Vector" not in call.answer and "P-Charging-Vector" not in call.invite
        call.hang_up(by="callee")
