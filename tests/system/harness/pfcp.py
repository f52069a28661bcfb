"""PFCP (TS 29.244) as an SMF and a UPF speak it, and the frames that carry it on any link."""

import concurrent.futures
import ctypes
import fcntl
import ipaddress
import itertools
import os
import socket
import struct

from .diameter_checks import control
from .network import CLONE_NEWNET, add_address, family, ip, isolate
from .process import run
from .wait import wait_for

SMF, UPF, PORT = "127.0.0.4", "127.0.0.7", 8805
ACCEPTED, REJECTED = 1, 64
STARTED = 3900000000  # a Recovery Time Stamp: seconds since 1900

(HEARTBEAT, HEARTBEAT_RESPONSE, ASSOCIATION_SETUP, ASSOCIATION_RELEASE, SET_DELETION,
 ESTABLISHMENT, ESTABLISHMENT_RESPONSE, MODIFICATION, MODIFICATION_RESPONSE, DELETION,
 REPORT) = 1, 2, 5, 9, 14, 50, 51, 52, 53, 54, 56


def packed(host):
    return ipaddress.ip_address(host).packed


def element(kind, *parts):
    value = b"".join(bytes([part]) if isinstance(part, int) else part for part in parts)
    return struct.pack("!HH", kind, len(value)) + value


def message(kind, sequence, *elements, seid=None):
    body = b"" if seid is None else struct.pack("!Q", seid)
    body += struct.pack("!I", sequence << 8) + b"".join(elements)
    return struct.pack("!BBH", 0x20 | (seid is not None), kind, len(body)) + body


def bundle(*messages):
    """One datagram, in which each message but the last has the flag "follow on"."""
    return b"".join(bytes([each[0] | 4]) + each[1:] for each in messages[:-1]) + messages[-1]


def cause(value=ACCEPTED):
    return element(19, value)


def recovery(stamp):
    return element(96, struct.pack("!I", stamp))


def node_id(host):
    return element(60, ":" in host, packed(host))


def f_seid(seid, host):
    return element(57, 1 if ":" in host else 2, struct.pack("!Q", seid), packed(host))


def fq_csid(host, *numbers):
    return element(65, (":" in host) << 4 | len(numbers), packed(host),
                   struct.pack(f"!{len(numbers)}H", *numbers))


def user_id(imsi=None, imeisv=None, msisdn=None):
    def tbcd(digits):
        swapped = bytes.fromhex((digits + "f" * (len(digits) % 2))[::-1])[::-1]
        return bytes([len(swapped)]) + swapped

    fields = [imsi, imeisv, msisdn]
    return element(141, sum(1 << n for n, field in enumerate(fields) if field),
                   *(tbcd(field) for field in fields if field))


def ue_address(*hosts, delegation=None, length=None):
    """IPv4 comes first. With no host, the UPF is asked to choose an IPv4 address."""
    flags = sum(1 if ":" in host else 2 for host in hosts) or 0x10
    flags |= (delegation is not None) << 3 | (length is not None) << 6
    return element(93, flags, *map(packed, hosts),
                   *(number for number in (delegation, length) if number is not None))


def pdr_id(number):
    return element(56, struct.pack("!H", number))


def create_pdr(number, *detection):
    return element(1, pdr_id(number), element(29, bytes(4)), element(2, element(20, 0), *detection))


def created_pdr(number, address):
    return element(8, pdr_id(number), address)


def update_pdr(number, *detection):
    return element(9, pdr_id(number), element(2, element(20, 0), *detection))


def remove_pdr(number):
    return element(15, pdr_id(number))


class Session:
    """The messages about one session. Nothing is sent until a Core is given them."""

    numbers = itertools.count(1)

    def __init__(self, core, address, user):
        self.core, self.user = core, user
        self.address = ue_address(address) if isinstance(address, str) else address
        self.smf_seid = self.sequence = next(self.numbers)
        self.upf_seid = 2 ** 63 + self.smf_seid

    def request(self, *more):
        return message(ESTABLISHMENT, self.sequence, node_id(self.core.smf),
                       f_seid(self.smf_seid, self.core.smf), create_pdr(1, self.address),
                       create_pdr(2, self.address), *more,
                       user_id(**self.user) if self.user else b"", seid=0)

    def response(self, *more, result=ACCEPTED, endpoint=None):
        named = f_seid(self.upf_seid, endpoint or self.core.upf) if result == ACCEPTED else b""
        return message(ESTABLISHMENT_RESPONSE, self.sequence, node_id(self.core.upf), cause(result),
                       named, *more, seid=self.smf_seid)

    def deletion(self):
        return message(DELETION, next(self.numbers), seid=self.upf_seid)

    def modify(self, *changes, answer=(), result=ACCEPTED):
        """With the result None, the UPF does not answer."""
        sequence = next(self.numbers)
        self.core.from_smf(message(MODIFICATION, sequence, *changes, seid=self.upf_seid))
        if result:
            self.core.from_upf(message(MODIFICATION_RESPONSE, sequence, cause(result), *answer,
                                       seid=self.smf_seid))

    def delete(self):
        self.core.from_smf(self.deletion())


class Core:
    """An SMF and a UPF. send(source, destination, payload) carries each datagram between them."""

    def __init__(self, smf=SMF, upf=UPF, send=None, smf_port=PORT):
        self.smf, self.upf, self.send, self.smf_port = smf, upf, send or send_on_loopback, smf_port
        for host in (smf, upf):
            if ":" in host and not send:
                add_address(host)

    def from_smf(self, payload):
        self.send((self.smf, self.smf_port), (self.upf, PORT), payload)

    def from_upf(self, payload):
        self.send((self.upf, PORT), (self.smf, self.smf_port), payload)

    def heartbeat(self, smf=STARTED, upf=STARTED):
        self.from_smf(message(HEARTBEAT, 1, recovery(smf)))
        self.from_upf(message(HEARTBEAT_RESPONSE, 1, recovery(upf)))

    def attach(self, address, user, *more, answer=()):
        session = Session(self, address, user)
        self.from_smf(session.request(*more))
        self.from_upf(session.response(*answer))
        return session


def send_on_loopback(source, destination, payload):
    with socket.socket(family(source[0]), socket.SOCK_DGRAM) as sock:
        sock.bind(source)
        sock.sendto(payload, destination)


def checksum(data):
    data += bytes(len(data) % 2)
    return struct.pack("!H", 0xffff - int.from_bytes(data, "big") % 0xffff)


def ip_packets(source, destination, payload, size=65528, ids=itertools.count(1)):
    """A UDP datagram as IP packets with at most size octets of it each."""
    ends, length = packed(source[0]) + packed(destination[0]), 8 + len(payload)
    head = struct.pack("!HHH", source[1], destination[1], length)
    datagram = head + checksum(ends + struct.pack("!HH", 17, length) + head + payload) + payload
    packets, number = [], next(ids) % 65536
    for at in range(0, length, size):
        part, more = datagram[at:at + size], at + size < length
        if len(ends) == 8:
            head = struct.pack("!BBHHHBB", 0x45, 0, 20 + len(part), number, more << 13 | at // 8,
                               64, 17)
            packets.append(head + checksum(head + ends) + ends + part)
        else:
            extension = struct.pack("!BBHI", 17, 0, at | more, number) if size < length else b""
            packets.append(struct.pack("!IHBB", 6 << 28, len(extension + part),
                                       44 if extension else 17, 64) + ends + extension + part)
    return packets


def ethernet(packet, tags=()):
    """From and to stations that are not this host. tags are the EtherTypes of VLAN tags."""
    head = bytes.fromhex("020000000002 020000000001")
    head += b"".join(struct.pack("!HH", tag, 7) for tag in tags)
    head += struct.pack("!H", 0x0800 if packet[0] >> 4 == 4 else 0x86dd)
    return (head + packet).ljust(60, b"\0")


def in_thread(action):
    """A thread can change its network namespace without moving the test."""
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        return pool.submit(action).result()


class Wire:
    """An Ethernet interface with this host's address 198.51.100.1, on which others' frames arrive.

    It is one end of a veth pair. The other end, "far", is in a namespace of its own.
    """

    name = "n4"

    def __init__(self):
        self.tags = ()
        self._namespace = in_thread(lambda: isolate() or open("/proc/thread-self/ns/net"))
        ip(f"link add {self.name} address 02:00:00:00:00:02 type veth "
           f"peer name far netns /proc/{os.getpid()}/fd/{self._namespace.fileno()}",
           f"address add 198.51.100.1/24 dev {self.name}", f"link set {self.name} up")
        self.set_far_end("up")
        self._socket = self._at_far_end(lambda: socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
        self._at_far_end(lambda: self._socket.bind(("far", 0)))
        self.wait_up()

    def _at_far_end(self, action):
        def entered():
            assert ctypes.CDLL(None).setns(self._namespace.fileno(), CLONE_NEWNET) == 0
            return action()

        return in_thread(entered)

    def set_far_end(self, state):
        self._at_far_end(lambda: ip(f"link set far {state}"))

    def wait_up(self):
        """Until the kernel has noticed the carrier, frames are thrown away."""
        def is_up(name):
            return "state UP" in run("ip", "link", "show", name).stdout

        wait_for(lambda: is_up(self.name) and self._at_far_end(lambda: is_up("far")), "the link")

    def close(self):
        self._socket.close()
        self._namespace.close()

    def transcript(self):
        return ""

    def put(self, packet):
        self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # left by a link that was down
        self._socket.send(ethernet(packet, self.tags))

    def send(self, source, destination, payload):
        for packet in ip_packets(source, destination, payload, 1400):
            self.put(packet)


class Tunnel:
    """The TUN or TAP device to which a UPF writes what users send."""

    name = "users"

    def __init__(self, tap=False):
        tunsetiff, no_prefix = 0x400454ca, 0x1000
        self.tap, self.device = tap, os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(self.device, tunsetiff,
                    struct.pack("16sH22x", self.name.encode(), (2 if tap else 1) | no_prefix))
        ip(f"address add 203.0.113.1/24 dev {self.name}", f"link set {self.name} up")

    def send(self, source, destination, payload):
        [packet] = ip_packets(source, destination, payload)
        os.write(self.device, ethernet(packet) if self.tap else packet)

    def close(self):
        os.close(self.device)

    def transcript(self):
        return ""


def user(number):
    return {"imsi": f"0010100000000{number:02}", "msisdn": f"120255501{number:02}",
            "imeisv": f"001234567890{number:02}03"}


def probe(pcscf, address):
    """The daemon reads all the packets that are waiting before it answers."""
    return control(pcscf, command="probe", address=address)


def owner(pcscf, address):
    """The identities that the daemon has for an address; {} if it has none."""
    answer = probe(pcscf, address)
    return {key: answer[key] for key in ("imsi", "msisdn", "imeisv") if answer[key]}


def status(pcscf):
    probe(pcscf, "192.0.2.254")
    return control(pcscf, command="status")["pfcp"]


def alarms(pcscf):
    return {alarm["name"]: alarm["text"] for alarm in control(pcscf, command="status")["alarms"]}
