"""A name server, and a way to make it the only one that a daemon knows."""

import socket
import struct

from .transport import Endpoint

ADDRESS = ("127.0.0.53", 53)
FILES = {"resolv.conf": f"nameserver {ADDRESS[0]}\noptions timeout:30 attempts:5\n",
         "nsswitch.conf": "hosts: dns\n"}


class NameServer:
    """Answers from names: {name: IPv4 address}. A name that maps to None is never answered."""

    def __init__(self, daemon, names):
        self.names = names
        self.asked = []
        for name, text in FILES.items():
            (daemon.directory / name).write_text(text)
        mounts = "".join(f"mount --bind {name} /etc/{name} && " for name in FILES)
        daemon.launcher = ["unshare", "--mount", "sh", "-c", mounts + 'exec "$@"', "sh"]
        self.endpoint = Endpoint(ADDRESS, self._answer, ("udp",), None)

    def _answer(self, query, flow):
        labels, end = [], 12
        while length := query[end]:
            labels.append(query[end + 1:end + 1 + length].decode())
            end += 1 + length
        name = ".".join(labels)
        self.asked.append(name)
        address = self.names.get(name, "")
        if address is None:
            return
        record = b""
        if address and query[end + 1:end + 3] == b"\0\1":
            record = struct.pack("!HHHIH", 0xC00C, 1, 1, 0, 4) + socket.inet_aton(address)
        header = struct.pack("!HHHHH", 0x8580 if address else 0x8583, 1, bool(record), 0, 0)
        flow.send(query[:2] + header + query[12:end + 5] + record)

    def transcript(self):
        return " ".join(self.asked[-20:])

    def close(self):
        self.endpoint.close()
