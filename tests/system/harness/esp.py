"""A phone with IMS AKA, in a namespace of its own, for tests inside user-mode Linux.

Its associations are made by "ip xfrm" from keys that are expanded here, so it shares no code with
the P-CSCF. Its policies demand ESP: whatever it receives at a protected port came protected.
"""

import contextlib
import ctypes
import hmac
import itertools
import os
import re
import secrets
import socket
import struct
import subprocess

from . import network
from .peers import Ue
from .sip import params_of, token
from .transport import Connection, Datagrams, Endpoint
from .wait import PATIENCE, wait_for

PCSCF = {4: "198.51.100.1", 6: "2001:db8:1::1"}
PHONE = {4: "198.51.100.2", 6: "2001:db8:1::2"}
NEIGHBOUR = "198.51.100.3"
CLIENT_PORT, SERVER_PORT = 6100, 6101

SUITES = ["hmac-sha-1-96/aes-cbc", "null/aes-gcm", "hmac-sha-1-96/des-ede3-cbc",
          "hmac-md5-96/aes-cbc", "hmac-md5-96/des-ede3-cbc", "hmac-sha-1-96/null",
          "aes-gmac/null", "hmac-md5-96/null"]
HANDSET_SUITES = ["hmac-md5-96/null", "hmac-md5-96/aes-cbc", "hmac-sha-1-96/null",
                  "hmac-sha-1-96/aes-cbc"]


class Link:
    """A second namespace for the phones, joined to the test's own by a veth pair."""

    def __init__(self):
        self.near = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        network.isolate()
        self.far = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        network.ip(f"link add phones type veth peer name access netns {self.path(self.near)}",
                   *self._up("phones", PHONE), f"address add {NEIGHBOUR}/24 dev phones")
        self._enter(self.near)
        network.ip(*self._up("access", PCSCF))

    @staticmethod
    def path(namespace):
        return f"/proc/{os.getpid()}/fd/{namespace}"

    @staticmethod
    def _up(device, addresses):
        return [f"address add {addresses[4]}/24 dev {device}",
                f"address add {addresses[6]}/64 dev {device} nodad", f"link set {device} up"]

    @staticmethod
    def _enter(namespace):
        assert ctypes.CDLL(None).setns(namespace, network.CLONE_NEWNET) == 0

    @contextlib.contextmanager
    def phones(self):
        """Sockets and processes that are made within belong to the phones' namespace."""
        self._enter(self.far)
        try:
            yield
        finally:
            self._enter(self.near)

    def close(self):
        os.close(self.near)
        os.close(self.far)


def xfrm(table):
    """The entries of "state" or "policy" in the current namespace, as ip prints them."""
    text = subprocess.run(["ip", "xfrm", table], capture_output=True, text=True, check=True).stdout
    return re.findall(r"^src .*\n(?:\t.*\n)*", text, re.MULTILINE)


def spis():
    return {int(re.search(r"spi (\w+)", state)[1], 16) for state in xfrm("state")}


def count_states():
    """Cheap enough to poll, as starting ip in the guest is not: XFRMA_SAD_CNT."""
    netlink_xfrm, get_sad_info = 6, 35
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, netlink_xfrm) as sock:
        sock.send(struct.pack("IHHIII", 20, get_sad_info, 1, 1, 0, 0))
        return struct.unpack_from("I", sock.recv(256), 24)[0]


def wait_for_only(*sets):
    """Until the associations of these Sets, and no others, are in the current namespace."""
    wanted = {spi for each in sets for spi in each.spis}
    wait_for(lambda: count_states() == 4 * len(sets) and spis() == wanted,
             f"the SPIs to be {wanted}")
    wait_for(lambda: sum("action block" not in each for each in xfrm("policy")) == 4 * len(sets),
             "the policies to be those of the associations")


def key_arguments(suite, ck, ik):
    """TS 33.203 annex I, in the words of ip xfrm."""
    def salt(fc, label):
        return hmac.digest(ck + ik, fc + label + struct.pack(">H", len(label)), "sha256")[-4:]

    alg, ealg = suite.split("/")
    if ealg == "aes-gcm":
        return "aead rfc4106(gcm(aes)) 0x%s 128" % (ck + salt(b"\x59", b"AES_GCM_SALT")).hex()
    if alg == "aes-gmac":
        return "aead rfc4543(gcm(aes)) 0x%s 128" % (ik + salt(b"\x58", b"AES_GMAC_SALT")).hex()
    integrity = {"hmac-sha-1-96": f"hmac(sha1) 0x{ik.hex()}00000000",
                 "hmac-md5-96": f"hmac(md5) 0x{ik.hex()}"}
    cipher = {"null": 'ecb(cipher_null) ""', "aes-cbc": f"cbc(aes) 0x{ck.hex()}",
              "des-ede3-cbc": f"cbc(des3_ede) 0x{(ck + ck[:8]).hex()}"}
    return f"auth-trunc {integrity[alg]} 96 enc {cipher[ealg]}"


class Set:
    """Four associations as the phone sees them, after a 401."""

    def __init__(self, phone, challenge, ck, ik):
        self.ck, self.ik = ck, ik
        self.challenge = challenge
        self.server = challenge["Security-Server"]
        theirs = params_of(self.server)
        self.suite = f"{theirs['alg']}/{theirs['ealg']}"
        self.ours = ours = dict(phone.offer)
        self.theirs = theirs = {name: int(theirs[name]) for name in ours}
        self.spis = {end[name] for end in (ours, theirs) for name in ("spi-c", "spi-s")}
        here, there = phone.host, phone.proxy[0]
        self.paths = [
            ("out", here, ours["port-c"], there, theirs["port-s"], theirs["spi-s"]),
            ("in", there, theirs["port-s"], here, ours["port-c"], ours["spi-c"]),
            ("in", there, theirs["port-c"], here, ours["port-s"], ours["spi-s"]),
            ("out", here, ours["port-s"], there, theirs["port-c"], theirs["spi-c"])]

    def commands(self, verb):
        for way, source, sport, destination, dport, spi in self.paths:
            hosts = f"src {source} dst {destination}"
            selector = f"{hosts} sport {sport} dport {dport}"
            state = f"xfrm state {verb} {hosts} proto esp spi {spi}"
            policy = f"xfrm policy {verb} {selector} dir {way}"
            if verb == "add":
                state += f" {key_arguments(self.suite, self.ck, self.ik)} sel {selector}"
                policy += f" tmpl proto esp spi {spi}"
            yield from (state, policy)


class Phone(Ue):
    """Its port is its protected server port. Until it has a Set it sends clear text from 5060."""

    _numbers = itertools.count(1)

    def __init__(self, link, host=PHONE[4], port=7000, suites=HANDSET_SUITES, sos=False,
                 pcscf_port=5060, **options):
        self.link = link
        self.suites = suites
        self.sos = sos
        self.set = None
        self.clients = {}
        self.clear_port = port + 999
        self.offer = {"port-c": port, "port-s": port}
        self.renew_offer()
        with link.phones():
            super().__init__(host, port, (PCSCF[6 if ":" in host else 4], pcscf_port), **options)

    def close(self):
        for endpoint in self.clients.values():
            endpoint.close()
        super().close()

    def renew_offer(self):
        """New SPIs, as large as a real phone's, and a new client port."""
        spi = 0xF0000000 + 2 * next(self._numbers)
        self.offer.update({"spi-c": spi, "spi-s": spi + 1, "port-c": self.offer["port-c"] + 1})

    def security_client(self, suites=None):
        numbers = "; ".join(f"{name}={value}" for name, value in self.offer.items())
        return ", ".join("ipsec-3gpp; alg={}; ealg={}; {}".format(*suite.split("/"), numbers)
                         for suite in suites or self.suites)

    # Ways

    def flow_from(self, port, remote, transport=None):
        if port not in self.clients:
            with self.link.phones():
                self.clients[port] = Endpoint((self.host, port), self._deliver, ("udp",), None)
            self.clients[port].changed = self.endpoint.changed
        endpoint = self.clients[port]
        if (transport or self.transport) == "udp":
            return Datagrams(endpoint.udp, remote)
        connection = Connection(self.connect(port, remote), remote)
        with endpoint.changed:
            endpoint.connections.append(connection)
        endpoint.ringer.send(b".")
        return connection

    def connect(self, port, remote, timeout=PATIENCE):
        """It closes with a reset, so that its ports are free again at once."""
        with self.link.phones():
            sock = socket.socket(network.family(self.host))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        sock.bind((self.host, port))
        sock.settimeout(timeout)
        sock.connect(remote)
        return sock

    def open(self, transport=None, remote=None):
        if not self.set:
            return self.flow_from(self.clear_port, self.proxy, transport)
        self._hang_up(self._flow if getattr(self._flow, "closed", False) else None)
        return self.flow_from(self.set.ours["port-c"], (self.proxy[0], self.set.theirs["port-s"]),
                              transport)

    def _hang_up(self, flow):
        """As a phone that loses power: the other end hears nothing if no association is left."""
        if isinstance(flow, Connection):
            flow.closed = True
            with contextlib.suppress(OSError):  # connect() to AF_UNSPEC dissolves a connection
                ctypes.CDLL(None).connect(flow.sock.fileno(), bytes(16), 16)

    def via(self, transport=None):
        port = self.port if self.set else self.clear_port
        return (f"SIP/2.0/{(transport or self.transport).upper()} "
                f"{network.hostport((self.host, port))};branch=z9hG4bK{token()};rport")

    def send(self, message, flow=None):
        """Over UDP all leaves by the client port, even an answer to what the server port got."""
        flow = flow or getattr(message, "flow", None)
        if isinstance(flow, Datagrams) and flow.sock is self.endpoint.udp:
            flow = self.flow
        return super().send(message, flow)

    def build(self, method, uri, headers=None, body=""):
        agreed = self.set and {
            "From": f"<{self.identity}>;tag={token()}",
            "Route": f"<sip:{network.hostport((self.proxy[0], self.set.theirs['port-s']))};lr>",
            "Require": "sec-agree", "Proxy-Require": "sec-agree",
            "Security-Verify": self.set.server}
        return super().build(method, uri, {**(agreed or {}), **(headers or {})}, body)

    # Associations

    def use(self, new):
        with self.link.phones():
            network.ip(*new.commands("add"))
        self.send_by(new)

    def send_by(self, chosen):
        self.set, self._flow = chosen, None

    def forget(self, *sets):
        with self.link.phones():
            network.ip(*(command for each in sets for command in each.commands("delete")))
        if self.set in sets:
            self._hang_up(self._flow)
            self.set = self._flow = None

    # Registration

    def register(self, headers=None, expires=600000, flow=None, response=None):
        response = ("0123" if self.set else "") if response is None else response
        return super().register(sos=self.sos, expires=expires, flow=flow, headers={
            "Authorization": self.authorization(response), "Require": "sec-agree",
            "Proxy-Require": "sec-agree", "Security-Client": self.security_client(),
            **(headers or {})})

    def get_challenge(self, registrar, headers=None):
        """Returns the Set that the 401 calls for, not yet in use."""
        ck, ik = secrets.token_bytes(16), secrets.token_bytes(16)
        sent = self.register(headers)
        self.forwarded = registrar.expect("REGISTER")
        registrar.respond(self.forwarded, 401, {"WWW-Authenticate": (
            f'Digest realm="{self.home}", nonce="bm9uY2U=", algorithm=AKAv1-MD5, '
            f'ck="{ck.hex()}", ik="{ik.hex()}", qop="auth"')})
        return Set(self, self.expect(401, to=sent), ck, ik)

    def refresh(self, registrar, expires=3600, identities=None):
        """A REGISTER that the core accepts; it is kept as forwarded. Returns the 200."""
        sent = self.register(expires=expires)
        self.forwarded = registrar.expect("REGISTER")
        registrar.accept(self.forwarded, identities, expires)
        return self.expect(200, to=sent)

    def authenticate(self, registrar, **options):
        """Returns the new Set."""
        self.use(self.get_challenge(registrar))
        self.refresh(registrar, **options)
        return self.set
