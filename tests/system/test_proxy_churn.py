"""Thousands of calls, while phones' flows break and change and the core speaks from any host.

A phone that a mishap has cut off registers again, as a real one does: sometimes before the core's
next message, and sometimes after it. So every call can complete, and must.
"""

import random

import pytest

from harness.mobile import Mobile
from harness.network import CORE
from harness.peers import SOS, Dialog, FarEnd
from harness.sip import sdp
from harness.wait import wait_for

SEEDS = range(8)
CALLS_PER_SEED = 250
OTHER_HOSTS = ["127.0.0.21", "127.0.0.22", "127.0.0.23"]
NAT = "192.0.2.100"
LARGE = sdp("127.0.0.1", extra="a=x-padding:0123456789\r\n" * 80)


class Phone(Mobile):
    def __init__(self, number, nat, listen):
        super().__init__(NAT if nat else f"192.0.2.{10 + number}", 5062 + number, listen=listen,
                         private=(f"10.0.0.{10 + number}", 5062) if nat else None,
                         imsi=f"0010100000001{number:02}", imei=f"00123456-7890{number:02}-0")
        self.registration = None
        self.cut_off = False
        self.call_ids = set()

    def way_back(self, message):
        flow = message.flow
        gone = getattr(flow, "closed", False) or flow.sock in self.endpoint.abandoned
        return self.flow if gone else flow


class Network:
    def __init__(self, seed, peer, far, registrar):
        self.random = random.Random(seed)
        self.far, self.registrar = far, registrar
        self.hosts = [far, *(peer(FarEnd, host, 5060) for host in OTHER_HOSTS)]
        kinds = [(True, ("udp",))] * 3 + [(False, ("udp",)), (False, ("udp", "tcp"))]
        self.phones = [peer(Phone, number, *kind) for number, kind in enumerate(kinds)]
        self.mishaps = 0

    def register(self, phone):
        phone.registration = self.registrar.enrol(phone, [phone.identity])
        phone.cut_off = False

    def break_connections(self, phone, reset):
        with phone.endpoint.changed:
            phone.endpoint.drain()
            for connection in phone.endpoint.connections:
                if not connection.closed:
                    phone.drop(connection, reset)
                    phone.cut_off = bool(phone.private)

    def mishap(self, phone):
        """At a moment when nothing is on its way to the phone."""
        kind = self.random.choice(["close", "reset", "transport", "rebind"] + [None] * 12)
        self.mishaps += bool(kind)
        if kind in ("close", "reset"):
            self.break_connections(phone, kind == "reset")
        elif kind == "transport":
            phone.use("tcp" if phone.transport == "udp" else "udp")
        elif kind == "rebind" and phone.private:
            phone.rebind()
            self.register(phone)

    def from_core(self, message):
        """Sends it from any of the core's hosts, which is returned."""
        host = self.random.choice(self.hosts)
        if not message.status:
            message["Via"] = host.via()
        host.send(message, host.open("udp", CORE))
        return host

    def to_phone(self, phone, message, starts_call=False):
        """Returns the host that sent it, and the message as it arrived."""
        self.mishap(phone)
        if phone.cut_off and (starts_call or self.random.random() < 0.5):
            self.register(phone)
        if starts_call:
            message["Route"] = phone.registration.all("Path")
        host = self.from_core(message)
        if not starts_call and self.random.random() < 0.05:
            self.break_connections(phone, reset=True)
        if phone.cut_off:
            self.register(phone)
        return host, phone.take(lambda m: same(m, message), str(message))

    def to_core(self, phone, build, receiver):
        self.mishap(phone)
        message = build()
        phone.send(message, phone.way_back(message) if message.status else phone.flow)
        return message, receiver.take(lambda m: same(m, message), str(message))

    def body(self):
        return self.random.choice([LARGE, sdp("127.0.0.1")])

    def phone_asks(self, phone, dialog, method):
        def build():
            dialog.flow = phone.flow
            return dialog.build(method)

        _, arrived = self.to_core(phone, build, self.far)
        if method != "ACK":
            self.to_phone(phone, self.far.build_response(arrived, 200))
        if method == "INVITE":
            self.phone_asks(phone, dialog, "ACK")

    def core_asks(self, phone, dialog, method):
        body = self.body() if method == "INVITE" else ""
        host, arrived = self.to_phone(phone, dialog.build(method, body=body))
        if method != "ACK":
            self.to_core(phone, lambda: phone.build_response(arrived, 200), host)
        if method == "INVITE":
            self.core_asks(phone, dialog, "ACK")

    def emergency_call(self, phone):
        sent, invite = self.to_core(phone, lambda: phone.build("INVITE", SOS, body=self.body()),
                                    self.far)
        phone.call_ids.add(sent.call_id)
        self.to_phone(phone, self.far.build_response(invite, 180))
        ok = self.far.build_response(invite, 200)
        near = Dialog(phone, sent, self.to_phone(phone, ok)[1], caller=True)
        self.phone_asks(phone, near, "ACK")
        return phone, near, Dialog(self.far, invite, ok, caller=False)

    def callback(self, phone):
        sent = self.far.build("INVITE", phone.uri, body=self.body())
        phone.call_ids.add(sent.call_id)
        host, invite = self.to_phone(phone, sent, starts_call=True)
        self.to_core(phone, lambda: phone.build_response(invite, 180), host)
        ok, answer = self.to_core(phone, lambda: phone.build_response(invite, 200), host)
        other = Dialog(self.far, sent, answer, caller=True)
        self.core_asks(phone, other, "ACK")
        return phone, Dialog(phone, invite, ok, caller=False), other

    def either_asks(self, call, method):
        phone, near, other = call
        if self.random.random() < 0.5:
            self.phone_asks(phone, near, method)
        else:
            self.core_asks(phone, other, method)

    def tidy(self):
        """Duplicates may be left over, but nothing that was meant for another phone."""
        for each in (*self.phones, *self.hosts):
            with each.endpoint.changed:
                strays = [m for m in each.inbox if m.method != "REGISTER" and
                          m.call_id not in getattr(each, "call_ids", [m.call_id])]
                assert strays == [], f"{each} got another's messages"
                each.inbox.clear()


def same(arrived, sent):
    return (arrived.call_id, arrived["CSeq"], arrived.tag("From"), arrived.status) == (
        sent.call_id, sent["CSeq"], sent.tag("From"), sent.status)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_call_completes_and_ends(pcscf, peer, far, registrar, seed):
    """A long T1 keeps a slow machine from using up the time that a request waits for its phone."""
    pcscf.start(core={"icscf": registrar.uri, "reg_event": False, "trusted": OTHER_HOSTS},
                timers={"t1_ms": 3000}, database={"durability": "relaxed"})
    network = Network(seed, peer, far, registrar)
    for phone in network.phones:
        network.register(phone)
    choice, calls = network.random.choice, []
    for _ in range(CALLS_PER_SEED):
        calls.append(choice([network.emergency_call, network.callback])(choice(network.phones)))
        network.either_asks(choice(calls), choice(["INVITE", "UPDATE"]))
        if len(calls) > 6:
            network.either_asks(calls.pop(choice(range(len(calls)))), "BYE")
        network.tidy()
    for call in calls:
        network.either_asks(call, "BYE")
    wait_for(lambda: pcscf.ctl("calls") == [], "all calls to end")
    assert network.mishaps > CALLS_PER_SEED
    assert pcscf.ctl("status")["counts"]["registrations"] == len(network.phones)
