"""Name servers, and a way to make one of them the only one that a daemon knows."""

import socket
import struct
from collections import namedtuple

from .transport import Endpoint

ADDRESS = ("127.0.0.53", 53)
A, AAAA, SRV, NAPTR = 1, 28, 33, 35

Srv = namedtuple("Srv", "target port priority weight", defaults=(0, 0))
Naptr = namedtuple("Naptr", "service replacement order", defaults=(10,))


def confine(daemon, hosts="", server=ADDRESS[0]):
    """Gives the daemon its own resolv.conf and hosts file, both in its directory."""
    files = {"resolv.conf": f"nameserver {server}\noptions timeout:30 attempts:5\n",
             "hosts": hosts}
    for name, text in files.items():
        (daemon.directory / name).write_text(text)
    mounts = "".join(f"mount --bind {name} /etc/{name} && " for name in files)
    daemon.launcher = ["unshare", "--mount", "sh", "-c", mounts + 'exec "$@"', "sh"]


def dnsmasq(spawn, daemon, *options):
    """A real name server that knows what the options say, and refuses all else."""
    confine(daemon)
    return spawn("dnsmasq", "--keep-in-foreground", "--user=root", "--group=", "--pid-file=",
                 "--log-facility=-", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
                 "--bind-interfaces", f"--listen-address={ADDRESS[0]}", "--log-queries", *options,
                 ready="started")


def strings(*texts):
    return b"".join(bytes([len(text)]) + text.encode() for text in texts)


def encoded(record):
    """The type and the data of an address, a Srv or a Naptr."""
    if isinstance(record, Srv):
        return SRV, (struct.pack("!HHH", record.priority, record.weight, record.port)
                     + strings(*filter(None, record.target.split(".")), ""))
    if isinstance(record, Naptr):
        return NAPTR, struct.pack("!HH", record.order, 0) + strings(
            "s", record.service, "", *record.replacement.split("."), "")
    if ":" in record:
        return AAAA, socket.inet_pton(socket.AF_INET6, record)
    return A, socket.inet_aton(record)


class NameServer:
    """Answers from names: {name: a record, or a list of them}.

    A name that maps to None is not answered until release(); a type in ignored, never.
    """

    def __init__(self, daemon, names, ttl=0):
        self.names = names
        self.ttl = ttl
        self.ignored = ()
        self.asked = []
        self._unanswered = []
        confine(daemon)
        self.endpoint = Endpoint(ADDRESS, self._answer, ("udp",), None)

    def release(self, names):
        """Learns these names, and answers the queries that have been waiting."""
        with self.endpoint.changed:
            self.names.update(names)
            waiting, self._unanswered = self._unanswered, []
            for query, flow in waiting:
                self._answer(query, flow)

    def _answer(self, query, flow):
        labels, end = [], 12
        while length := query[end]:
            labels.append(query[end + 1:end + 1 + length].decode())
            end += 1 + length
        name = ".".join(labels).lower()
        [wanted] = struct.unpack_from("!H", query, end + 1)
        self.asked.append(name)
        records = self.names.get(name, [])
        if records is None or wanted in self.ignored:
            self._unanswered.append((query, flow))
            return
        records = records if isinstance(records, list) else [records]
        answers = [struct.pack("!HHHIH", 0xC00C, kind, 1, self.ttl, len(data)) + data
                   for kind, data in map(encoded, records) if kind == wanted]
        header = struct.pack("!HHHHH", 0x8580 if records else 0x8583, 1, len(answers), 0, 0)
        flow.send(query[:2] + header + query[12:end + 5] + b"".join(answers))

    def transcript(self):
        return " ".join(self.asked[-20:])

    def close(self):
        self.endpoint.close()
