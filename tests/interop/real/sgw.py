"""A scripted S-GW on S5. It stands for the MME, the radio and the phone's modem as well.

    pdn = sgw.attach(imsi="001010000000002", apn="sos")
    ...
    assert sgw.wait_bearer(pdn, qci=1).filters
    sgw.wait_no_bearers(pdn)
    sgw.detach(pdn)

It carries no user plane: a scripted phone binds pdn.address on the loopback interface.
"""

import dataclasses
import ipaddress
import itertools
import socket
import struct
import threading

from harness.diameter_peers import CELL
from harness.peers import IMEISV, IMSI, MSISDN
from harness.wait import PATIENCE

from . import gtp
from .gtp import ie
from .open5gs import SIGNALLING, SMF

ADDRESS, PORT = "127.0.0.3", 2123
S5_USER, S5_CONTROL = 4, 6  # an S-GW's interface types in an F-TEID
DEFAULT_EBI = 5
PCSCF_OPTION = b"\x00\x0c"  # its IPv4 address, in the PCO (TS 24.008 10.5.6.3)
PDN_TYPES = {"ipv4": (1, 4), "ipv6": (2, 17), "ipv4v6": (3, 21)}  # and the size of the PAA


@dataclasses.dataclass
class Bearer:
    qci: int
    uplink_kbps: int  # guaranteed
    filters: dict  # gtp.Filter by identifier


@dataclasses.dataclass
class Pdn:
    """One connection of a phone. bearers has the dedicated ones, by EPS bearer identity."""

    teid: int
    smf_teid: int = 0
    address: str = None
    address6: str = None
    pcscf: str = None  # the P-CSCF's address, as the SMF tells it to the phone
    bearers: dict = dataclasses.field(default_factory=dict)
    pending: int = 0  # bearers that the SMF has asked for, and that are not there yet


def guaranteed_uplink(qos):
    return int.from_bytes(qos[12:17], "big")


class Sgw:
    """Set delay to the seconds that a new bearer takes, as it does over the radio.

    strays lists the requests for a bearer that does not exist.
    """

    def __init__(self):
        self.delay = 0
        self.strays = []
        self.changed = threading.Condition()
        self._pdns = {}
        self._numbers = itertools.count(1)
        self._responses = {}  # the SMF's, by sequence number
        self._replies = {}  # ours, for a request that is repeated; None while it is pending
        self._history = []
        self._timers = []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((ADDRESS, PORT))
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __str__(self):
        return "the S-GW"

    def transcript(self, last=20):
        return "\n".join(self._history[-last:])

    def close(self):
        self._socket.sendto(b"", (ADDRESS, PORT))
        self._reader.join(PATIENCE)
        for timer in self._timers:
            timer.cancel()
            timer.join()
        self._socket.close()

    def wait(self, condition, what):
        with self.changed:
            value = self.changed.wait_for(condition, PATIENCE)
            assert value, f"{self} waited in vain for {what}"
            return value

    def wait_bearer(self, pdn, qci, having=lambda bearer: True):
        return self.wait(lambda: next((each for each in pdn.bearers.values()
                                       if each.qci == qci and having(each)), None),
                         f"a bearer with QCI {qci}")

    def wait_no_bearers(self, pdn):
        self.wait(lambda: not pdn.bearers and not pdn.pending, "the end of all dedicated bearers")

    def sync(self):
        """Returns once the SMF has acted on what the PCRF has sent it so far.

        A session's creation passes through the same queues: Gx, and then PFCP.
        """
        self.detach(self.attach(imsi="001019999999999"))

    # Requests to the SMF

    def attach(self, imsi=IMSI, msisdn=MSISDN, imeisv=IMEISV, apn="ims", kind="ipv4", address=None):
        """msisdn and imeisv may be None. address asks for a static IPv4 address."""
        pdn = Pdn(next(self._numbers))
        self._pdns[pdn.teid] = pdn
        pdn_type, size = PDN_TYPES[kind]
        wanted = ipaddress.IPv4Address(address).packed if address else b""
        identities = {"IMSI": imsi, "MSISDN": msisdn, "MEI": imeisv}
        response = self._ask(gtp.CREATE_SESSION, 0, [
            *(ie(name, gtp.tbcd(digits)) for name, digits in identities.items() if digits),
            ie("ULI", 0x18, CELL[1:]), ie("Serving Network", CELL[1:4]), ie("RAT Type", 6),
            gtp.f_teid(S5_CONTROL, pdn.teid, ADDRESS), ie("APN", len(apn), apn.encode()),
            ie("Selection Mode", 0), ie("PDN Type", pdn_type),
            ie("PAA", pdn_type, wanted.rjust(size, b"\0")),
            ie("AMBR", struct.pack("!II", 10000, 10000)), ie("Time Zone", 0, 0),
            ie("PCO", 0x80, PCSCF_OPTION, 0),
            ie("Bearer Context", ie("EBI", DEFAULT_EBI),
               gtp.f_teid(S5_USER, next(self._numbers), ADDRESS, instance=2),
               ie("Bearer QoS", 0x45, SIGNALLING, bytes(20)))])
        pdn.smf_teid = int.from_bytes(response.get("F-TEID", 1)[1:5], "big")
        pdn.pcscf = socket.inet_ntoa(response.get("PCO").partition(PCSCF_OPTION)[2][1:5])
        given = response.get("PAA")
        if given[0] & 1:
            pdn.address = str(ipaddress.IPv4Address(given[-4:]))
        if given[0] & 2:
            pdn.address6 = str(ipaddress.IPv6Address(given[2:18]))
        return pdn

    def detach(self, pdn):
        self._ask(gtp.DELETE_SESSION, pdn.smf_teid, [ie("EBI", DEFAULT_EBI)])
        with self.changed:
            pdn.bearers.clear()

    def _ask(self, kind, teid, ies):
        sequence = next(self._numbers)
        self._socket.sendto(gtp.encode(kind, teid, sequence, ies), (SMF, PORT))
        response = self.wait(lambda: self._responses.pop(sequence, None), f"an answer to {kind}")
        assert response.get("Cause")[0] == gtp.ACCEPTED, f"the SMF refused request {kind}"
        return response

    # Requests from the SMF

    def _read(self):
        handlers = {gtp.ECHO: self._echo, gtp.CREATE_BEARER: self._create,
                    gtp.UPDATE_BEARER: self._update, gtp.DELETE_BEARER: self._delete}
        while data := self._socket.recv(65536):
            message = gtp.Message(data)
            with self.changed:
                if message.kind not in handlers:
                    self._responses[message.sequence] = message
                elif message.sequence not in self._replies:
                    self._replies[message.sequence] = None
                    handlers[message.kind](message, self._pdns.get(message.teid))
                elif self._replies[message.sequence]:
                    self._socket.sendto(self._replies[message.sequence], (SMF, PORT))
                self.changed.notify_all()

    def _echo(self, request, pdn):
        self._socket.sendto(gtp.encode(gtp.ECHO + 1, None, request.sequence, [ie("Recovery", 1)]),
                            (SMF, PORT))

    def _reply(self, request, pdn, ebi, cause, *more):
        context = ie("Bearer Context", ie("EBI", ebi), ie("Cause", cause, 0), *more)
        reply = gtp.encode(request.kind + 1, pdn.smf_teid, request.sequence,
                           [ie("Cause", cause, 0), context])
        self._replies[request.sequence] = reply
        self._history.append(f"request {request.kind} for bearer {ebi}: cause {cause}, {pdn}")
        if cause == gtp.NOT_FOUND:
            self.strays.append((request.kind, ebi))
        self._socket.sendto(reply, (SMF, PORT))

    def _create(self, request, pdn):
        pdn.pending += 1
        if not self.delay:
            return self._created(request, pdn)
        self._timers.append(threading.Timer(self.delay, self._created, (request, pdn)))
        self._timers[-1].start()

    def _created(self, request, pdn):
        context = gtp.Ies(request.get("Bearer Context"))
        qos, tft = context.get("Bearer QoS"), context.get("TFT")
        with self.changed:
            pdn.pending -= 1
            ebi = next((each for each in range(DEFAULT_EBI + 1, 16) if each not in pdn.bearers), 0)
            if ebi:
                pdn.bearers[ebi] = Bearer(qos[1], guaranteed_uplink(qos),
                                          gtp.filters_of(tft) if tft else {})
            self._reply(request, pdn, ebi, gtp.ACCEPTED if ebi else gtp.NO_RESOURCES,
                        gtp.f_teid(S5_USER, next(self._numbers), ADDRESS, instance=2),
                        ie("F-TEID", context.get("F-TEID", 1), instance=3))
            self.changed.notify_all()

    def _update(self, request, pdn):
        context = gtp.Ies(request.get("Bearer Context"))
        ebi, qos, tft = context.get("EBI")[0], context.get("Bearer QoS"), context.get("TFT")
        bearer = pdn.bearers.get(ebi)
        if bearer and qos:
            bearer.uplink_kbps = guaranteed_uplink(qos)
        if bearer and tft:
            bearer.filters.update(gtp.filters_of(tft))
        self._reply(request, pdn, ebi, gtp.ACCEPTED if bearer else gtp.NOT_FOUND)

    def _delete(self, request, pdn):
        ebi = (request.get("EBI", 1) or request.get("EBI"))[0]
        known = pdn.bearers.pop(ebi, None)
        self._reply(request, pdn, ebi, gtp.ACCEPTED if known else gtp.NOT_FOUND)
