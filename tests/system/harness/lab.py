"""The commands of pcscf-lab as processes, and what a test needs to authenticate by itself."""

import functools
import hashlib
import json
import operator
import re
import subprocess

from .network import hostport
from .process import ROOT

SUBSCRIBERS = ROOT / "conf/ims-subscribers.csv"

# 3GPP's first test set for Milenage (TS 35.208): its inputs, and what it must give.
K = "465b5ce8b199b49faa5f0a2ee238a6bc"
OP = "cdc202d5123e20f62b6d676ac72cb318"
OPC = "cd63cb71954a9f4e48a5994e37a02baf"
RAND = "23553cbe9637a89d218ae64dae47bf35"
AUTN = "55f328b43577b9b94a9ffac354dfafb3"
RES = "a54211d5e3ba50bf"


def start_psap(spawn, *options, address=("127.0.0.1", 5080)):
    return spawn("pcscf-lab", "psap", "--listen", hostport(address), "--json", *options,
                 ready="event=ready")


def start_scscf(spawn, *options, subscribers=SUBSCRIBERS):
    return spawn("pcscf-lab", "scscf", "--subscribers", subscribers, *options,
                 ready="event=ready", stdin=subprocess.PIPE)


def type_line(process, line=""):
    process.popen.stdin.write(line.encode() + b"\n")
    process.popen.stdin.flush()


def reported(process, event, count=1):
    """Waits for the count-th JSON line of that event."""
    return json.loads(process.wait_log(rf'^{{"event": "{event}"', count))


def digest_params(value):
    return {name: quoted or bare
            for name, quoted, bare in re.findall(r'([\w-]+)=(?:"([^"]*)"|([^,\s]*))', value)}


def digest(params, password):
    """The response that belongs to the other parameters of a REGISTER's Authorization."""
    def md5(*parts):
        return hashlib.md5(b":".join(p if isinstance(p, bytes) else p.encode()
                                     for p in parts)).hexdigest()

    counting = [params[name] for name in ("nc", "cnonce", "qop") if "qop" in params]
    return md5(md5(params["username"], params["realm"], password), params["nonce"], *counting,
               md5("REGISTER", params["uri"]))


def xor(*blocks):
    return bytes(functools.reduce(operator.xor, column) for column in zip(*blocks))


class Milenage:
    """A SIM's functions for one RAND (TS 35.206), so that the S-CSCF is not its own witness."""

    def __init__(self, k, opc, rand):
        self.k, self.opc = k, opc
        self.temp = self.encrypt(xor(rand, opc))
        self.res = self.output(0, 1)[8:]
        self.ck = self.output(4, 2)
        self.ik = self.output(8, 4)

    def encrypt(self, block):
        return subprocess.run(["openssl", "enc", "-aes-128-ecb", "-nopad", "-K", self.k.hex()],
                              input=block, capture_output=True, check=True).stdout

    def output(self, rotation, constant, block=None):
        masked = xor(block or self.temp, self.opc)
        mixed = xor(masked[rotation:] + masked[:rotation], constant.to_bytes(16, "big"),
                    self.temp if block else bytes(16))
        return xor(self.encrypt(mixed), self.opc)

    def sqn(self, autn):
        return int.from_bytes(xor(autn[:6], self.output(0, 1)), "big")

    def auts(self, sqn):
        number = sqn.to_bytes(6, "big")
        return xor(number, self.output(12, 8)) + self.output(8, 0, 2 * (number + bytes(2)))[8:]
