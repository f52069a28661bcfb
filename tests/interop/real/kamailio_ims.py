"""The IMS core of docker_open5gs without Docker: its I-CSCF, S-CSCF, SMSC and zones, with PyHSS.

The configuration is read from the user's checkouts and filled in from their .env file, as their
containers do. Each node has its container's address, on the loopback of a network namespace.

    core = ImsCore(docker_open5gs, pyhss, spawn, directory).start()
    sim = core.new_subscriber()
"""

import itertools
import re
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness import lab, network
from harness.process import run
from harness.wait import PATIENCE, wait_for

START_PATIENCE = 6 * PATIENCE
KAMAILIO_SQL = Path("/usr/share/kamailio/mysql")
ICSCF_SQL = Path("/usr/share/doc/kamailio/examples/ims/icscf/icscf.sql")

# PyHSS imports three modules that Debian has under other names, or that TCP does not need.
PYHSS_LAUNCHER = """
import runpy, sys, types, pymysql, Cryptodome.Cipher.AES, Cryptodome.Random.random
pymysql.install_as_MySQLdb()
sys.modules.update({name.replace("Cryptodome", "Crypto"): module
                    for name, module in sys.modules.items() if name.startswith("Cryptodome")})
sys.modules["sctp"] = types.ModuleType("sctp")
runpy.run_path(sys.argv[1], run_name="__main__")
"""


@dataclass
class Subscriber:
    imsi: str
    msisdn: str
    domain: str
    key = lab.K
    opc = lab.OPC

    @property
    def sip(self):
        return f"sip:{self.msisdn}@{self.domain}"

    @property
    def tel(self):
        return f"tel:{self.msisdn}"


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.MULTILINE)
    assert count, f"{path.name} has changed: nothing in it matches {pattern}"
    path.write_text(text)


class ImsCore:
    def __init__(self, docker_open5gs, pyhss, spawn, directory):
        self.source, self.pyhss = docker_open5gs, pyhss
        self.spawn, self.directory = spawn, directory
        self.env = dict(re.findall(r"^(\w+)=(.*)$", (docker_open5gs / ".env").read_text(), re.M))
        self.plmn = self.env["MCC"], self.env["MNC"]
        self.domain = f"ims.mnc{self.env['MNC']:0>3}.mcc{self.env['MCC']}.3gppnetwork.org"
        self.version = tuple(map(int, re.search(r"(\d+)\.(\d+)",
                                                run("kamailio", "-v").stdout).groups()))
        self.scscf = None
        self._numbers = itertools.count(1)
        (directory / "resolv.conf").write_text(f"nameserver {self.env['DNS_IP']}\n")
        self.launcher = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/resolv.conf '
                         '&& exec "$@"', str(directory / "resolv.conf")]

    def start(self):
        """Returns when both CSCFs have their link to the HSS."""
        for node in ("DNS", "MYSQL", "PYHSS", "ICSCF", "SCSCF", "SMSC", "PCSCF"):
            network.add_address(self.env[f"{node}_IP"])
        self._start_dns()
        self._start_database()
        self._start_hss()
        self._start_smsc()
        self._start_kamailio(self._configure("icscf"))
        self.start_scscf()
        self._wait_linked("icscf")
        return self

    def start_scscf(self, contacts=None):
        """Starts it afresh, with no registrations. contacts is how many an identity may have."""
        if self.scscf:
            self.scscf.kill()
        folder = self._configure("scscf")
        script = folder / "kamailio_scscf.cfg"
        if contacts:
            edit(script, r'("maxcontact(_3gpp)?", *)\d+', rf"\g<1>{contacts}")
        if self.version < (6, 0):
            self._adapt_to_kamailio_5(script)
        self.scscf = self._start_kamailio(folder)
        self._wait_linked("scscf")

    def new_subscriber(self):
        number = next(self._numbers)
        sim = Subscriber(f"{''.join(self.plmn):0<11}{number:04}", f"20255501{number:02}",
                         self.domain)
        self.sql("ims_hss_db", f"""
            INSERT INTO auc (auc_id, ki, opc, amf, sqn, imsi)
                VALUES ({number}, '{sim.key}', '{sim.opc}', '8000', 1, '{sim.imsi}');
            INSERT INTO subscriber (imsi, enabled, auc_id, default_apn, apn_list, msisdn)
                VALUES ('{sim.imsi}', 1, {number}, 1, '1', '{sim.msisdn}');
            INSERT INTO ims_subscriber (imsi, msisdn, msisdn_list, ifc_path)
                VALUES ('{sim.imsi}', '{sim.msisdn}', '[{sim.msisdn}]', 'default_ifc.xml');""")
        return sim

    def control(self, node, *command, status=0):
        """What kamcmd prints."""
        socket = self.directory / node / "kamailio_ctl"
        return run("kamcmd", "-s", f"unix:{socket}", *command, status=status).stdout

    def sql(self, database, statements, status=0):
        return run("mariadb", "--no-defaults", "--socket", self.directory / "mysql.sock",
                   *([database] if database else []), input=statements, status=status)

    def _configure(self, node):
        """Copies the node's folder, with its placeholders filled and its paths moved here."""
        folder = self.directory / node
        values = {name: value for name, value in self.env.items()
                  if name.endswith(("_IP", "_PORT"))}
        values.update({
            "IMS_DOMAIN": self.domain, "IMS_SLASH_DOMAIN": self.domain,
            "REGISTRATION_EXPIRES_ENV": "3600", "OP_MCC": self.plmn[0], "OP_MNC": self.plmn[1],
            "INSTALL_PREFIX": str(folder), f"/etc/kamailio_{node}": str(folder),
            "/var/run/kamailio": str(folder)})
        placeholder = re.compile("|".join(sorted(values, key=len, reverse=True)))
        folder.mkdir(exist_ok=True)
        for file in filter(Path.is_file, (self.source / node).iterdir()):
            text = placeholder.sub(lambda found: values[found[0]], file.read_text())
            (folder / file.name).write_text(text)
        return folder

    def _run(self, name, *argv, **options):
        process = self.spawn(*self.launcher, *argv, clean=None, **options)
        process.name = name
        return process

    def _start_dns(self):
        """With the project's zones, but without its forwarder."""
        folder = self._configure("dns")
        (folder / "named.conf").write_text(f"""
            options {{ directory "{folder}"; pid-file none; session-keyfile none; recursion no;
                       listen-on {{ {self.env['DNS_IP']}/32; }}; listen-on-v6 {{ none; }};
                       dnssec-validation no; }};
            controls {{ }};
            zone "{self.domain}" {{ type primary; file "ims_zone"; }};
            zone "e164.arpa" {{ type primary; file "e164.arpa"; }};""")
        self._run("named", "named", "-g", "-n", "1", "-c", folder / "named.conf",
                  ready=r" running$")

    def _start_database(self):
        """It checks no passwords, so the accounts that the nodes name need not exist."""
        (self.directory / "mysql").mkdir()
        self._run("mariadbd", "mariadbd", "--no-defaults", "--user=root", "--skip-grant-tables",
                  "--skip-name-resolve", "--innodb-flush-log-at-trx-commit=0",
                  "--innodb-log-file-size=8M", f"--datadir={self.directory}/mysql",
                  f"--socket={self.directory}/mysql.sock",
                  f"--bind-address={self.env['MYSQL_IP']}"
                  ).wait_log("ready for connections", timeout=START_PATIENCE)
        self._create("icscf", ICSCF_SQL)
        self.sql("icscf", f"""
            INSERT INTO nds_trusted_domains (trusted_domain) VALUES ('{self.domain}');
            INSERT INTO s_cscf (name, s_cscf_uri) VALUES ('only', 'sip:scscf.{self.domain}:6060');
            INSERT INTO s_cscf_capabilities (id_s_cscf, capability)
                VALUES (LAST_INSERT_ID(), 0), (LAST_INSERT_ID(), 1);""")
        self._create("scscf", *kamailio_tables("standard", "presence"))
        self._create("smsc", *kamailio_tables("standard", "presence", "dialplan"),
                     self.source / "smsc/smsc-create.sql")

    def _create(self, database, *scripts):
        self.sql(None, f"CREATE DATABASE {database};")
        self.sql(database, "\n".join(script.read_text() for script in scripts))

    def _start_hss(self):
        folder = self._configure("pyhss")
        for part in ("lib", "services"):
            shutil.copytree(self.pyhss / part, folder / part)
        (folder / "log").mkdir()
        # The filter criteria name port 5060 of the SMSC, which listens on 7090.
        edit(folder / "default_ifc.xml", r"(sip:smsc\..*):5060", r"\1:7090")
        self._run("redis", "redis-server", "--bind", "127.0.0.1", "--save", "", ready="Ready to")
        for service in ("hssService.py", "diameterService.py"):
            self._run(service, "/usr/bin/python3", "-u", "-c", PYHSS_LAUNCHER, service,
                      cwd=folder / "services")
        wait_for(lambda: network.is_listening(int(self.env["PYHSS_BIND_PORT"]), "tcp")
                 and self._add_apn(), "PyHSS to make its tables", START_PATIENCE)

    def _add_apn(self):
        """False until PyHSS has made its tables, of which operation_log is the last."""
        return not self.sql("ims_hss_db", """
            SELECT 1 FROM operation_log;
            INSERT INTO apn (apn_id, apn, apn_ambr_dl, apn_ambr_ul) VALUES (1, 'ims', 0, 0);""",
                            status=None).returncode

    def _start_smsc(self):
        folder = self._configure("smsc")
        edit(folder / "kamailio_smsc.cfg", r"interval=\d+", "interval=3")  # between deliveries
        self._start_kamailio(folder)

    def _start_kamailio(self, folder):
        return self._run(folder.name, "kamailio", "-f", folder / f"kamailio_{folder.name}.cfg",
                         "-Y", folder, "-w", folder, "-DD", "-E", stdout=subprocess.DEVNULL,
                         stop_signal=signal.SIGKILL)  # its orderly shutdown can hang

    def _wait_linked(self, node):
        wait_for(lambda: "_Open" in self.control(node, "cdp.list_peers", status=None),
                 f"the link from the {node} to the HSS", START_PATIENCE)

    @staticmethod
    def _adapt_to_kamailio_5(script):
        """The project writes for Kamailio 6, and Debian 12 has 5.6."""
        edit(script, r"\btel2sip2\(", "tel2sip(")
        edit(script, r'(\bsave\("\w+", *"\w+")\)', r'\1, "0", "0")')  # it crashes with two
        edit(script, r"^(use_dns_cache)=.*", r"\1=on")  # for SRV
        # It grants no emergency registration that asks for longer than this "minimum".
        edit(script, r'^modparam\("ims_registrar_scscf", "use_path".*',
             r'\g<0>\nmodparam("ims_registrar_scscf", "em_min_expires", 600000)')


def kamailio_tables(*groups):
    return [KAMAILIO_SQL / f"{group}-create.sql" for group in groups]
