"""What the tests of storage and operation share."""

import contextlib
import http.client
import json
import sqlite3

from .diameter_peers import Pcrf
from .peers import Ue
from .process import run
from .wait import PATIENCE, wait_for

METRICS = "127.0.0.1:9060"


def subscriber(number):
    return {"imsi": f"0010100000001{number:02}", "msisdn": f"120255501{number:02}",
            "imeisv": f"001234567890{number:02}03"}


class Site:
    """A P-CSCF whose PCRF knows phone N, from 1 to 99, at 192.0.2.(100 + N)."""

    def __init__(self, pcscf, peer):
        self.pcscf, self.peer = pcscf.use_pcrf(), peer
        # Or else a slow test with no E-CSCF gains an alarm that it does not expect.
        pcscf.configure(timers={"probe_interval_ms": "off"})
        self.pcrf = peer(Pcrf, {f"192.0.2.{100 + n}": subscriber(n) for n in range(1, 100)})

    def start(self, **settings):
        self.pcscf.start(**settings)
        self.pcrf.wait_linked(self.pcscf)
        return self

    def phone(self, number, **claims):
        imei = f"00123456-7890{number:02}-0"
        return self.peer(Ue, f"192.0.2.{100 + number}",
                         **{"imsi": subscriber(number)["imsi"], "imei": imei, **claims})

    def register(self, number, status=200, expires=600, **claims):
        phone = self.phone(number, **claims)
        phone.expect(status, to=phone.register(expires=expires))
        return phone

    def served(self, *filters):
        """The numbers of the phones that pcscfctl lists."""
        return sorted(int(row["imsi"][-2:]) for row in self.pcscf.ctl("registrations", *filters))

    def stored(self):
        """The numbers of the phones in the database's view."""
        rows = query(self.pcscf, "SELECT imsi FROM registrations")
        return sorted(int(imsi[-2:]) for imsi, in rows)

    def alarms(self):
        return [alarm["name"] for alarm in self.pcscf.ctl("status", status=None)["alarms"]]

    def wait_alarms(self, *names):
        wait_for(lambda: self.alarms() == list(names), f"the alarms to be {names}")


def query(daemon, sql):
    """Read-only, so that it neither recovers nor checkpoints anything for the daemon."""
    with contextlib.closing(sqlite3.connect(f"file:{daemon.database}?mode=ro", PATIENCE,
                                            uri=True)) as database:
        return database.execute(sql).fetchall()


def ctl(daemon, *arguments, status=0):
    """pcscfctl's whole result, for any daemon."""
    return run("pcscfctl", "-c", daemon.conf, *arguments, status=status)


def ctl_json(daemon, *arguments, status=0):
    return json.loads(ctl(daemon, *arguments, "--json", status=status).stdout)


def fetch(path, method="GET"):
    with contextlib.closing(http.client.HTTPConnection(METRICS, timeout=PATIENCE)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def samples():
    """/metrics, as {'name{labels}': value}."""
    lines = [line.rpartition(" ") for line in fetch("/metrics")[1].splitlines() if line[0] != "#"]
    return {name: float(value) for name, _, value in lines}
