"""A scripted SIP element. It does by itself only what no test wants to spell out: it absorbs
retransmissions, acknowledges refusals of its INVITEs and answers OPTIONS probes."""

import contextlib

from .network import hostport
from .sip import Message, encode, token, uri_of
from .transport import Endpoint
from .wait import PATIENCE

PHRASES = {100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK"}
DIALOG_METHODS = ("INVITE", "SUBSCRIBE", "REFER", "UPDATE", "NOTIFY")


class Peer:
    """Listens on host:port, and sends new requests to proxy over transport.

    tls is an ssl.SSLContext: a client's, or a server's together with listen=("tls",).
    Wherever headers are taken, they replace the usual fields; see Message.__setitem__().
    """

    def __init__(self, host, port, proxy, transport="udp", listen=("udp", "tcp"), tls=None):
        self.proxy = proxy
        self.transport = transport
        self.answers_probes = True
        self.acknowledges = True
        self.inbox = []  # what no expect() has taken yet
        self.repeats = []  # retransmissions
        self.probes = []
        self.other = []  # whatever was not SIP, as bytes
        self._history = []
        self._seen = set()
        self._invites = {}
        self._replies = {}
        self._tags = {}
        self._flow = None
        self.endpoint = Endpoint((host, port), self._deliver, listen, tls)
        self.address = self.host, self.port = self.endpoint.address

    def __str__(self):
        return f"{type(self).__name__} {hostport(self.address)}"

    def close(self):
        self.endpoint.close()

    @property
    def uri(self):
        suffix = "" if self.transport == "udp" else f";transport={self.transport}"
        return f"sip:{hostport(self.address)}{suffix}"

    @property
    def contact(self):
        return f"<{self.uri}>"

    @property
    def flow(self):
        """The usual way to the proxy, opened when first needed."""
        if not self._flow or getattr(self._flow, "closed", False):
            self._flow = self.open()
        return self._flow

    def open(self, transport=None, remote=None):
        """Another flow, to give to send()."""
        return self.endpoint.open(remote or self.proxy, transport or self.transport)

    # Sending

    def via(self, transport=None):
        protocol = (transport or self.transport).upper()
        return f"SIP/2.0/{protocol} {hostport(self.address)};branch=z9hG4bK{token()};rport"

    def build(self, method, uri, headers=None, body=""):
        """A request outside any dialog. A body is SDP unless headers say otherwise."""
        request = Message(f"{method} {uri} SIP/2.0", body=body, headers={
            "Via": self.via(),
            "Max-Forwards": 70,
            "From": f"<sip:peer@example.org>;tag={token()}",
            "To": f"<{uri}>",
            "Call-ID": token(),
            "CSeq": f"1 {method}",
            "Contact": self.contact if method in DIALOG_METHODS else None,
            "Content-Type": "application/sdp" if body else None,
        })
        request.update(headers)
        return request

    def send(self, message, flow=None):
        """Sends a Message, or bytes as they are, and returns it."""
        flow = flow or getattr(message, "flow", None) or self.flow
        data = bytes(message) if isinstance(message, Message) else encode(message)
        if isinstance(message, Message):
            message.flow = flow
            if message.start.startswith("INVITE "):
                self._invites[message.branch] = message
        self._history.append((f"sent to {hostport(flow.remote)}/{flow.transport}", data))
        flow.send(data)
        return message

    def request(self, method, uri, headers=None, body="", flow=None):
        via = {"Via": self.via(flow.transport)} if flow else {}
        return self.send(self.build(method, uri, {**via, **(headers or {})}, body), flow)

    def build_response(self, request, status, headers=None, body="", tag=None):
        """Each response to one request has the same To tag, unless tag names another."""
        response = Message(f"SIP/2.0 {status} {PHRASES.get(status, 'Scripted')}", body=body)
        for name in ("Via", "From", "To", "Call-ID", "CSeq"):
            response[name] = request.all(name)
        if status > 100 and not request.tag("To"):
            response["To"] += f";tag={tag or self._tags.setdefault(request.branch, token())}"
        if 100 < status < 300 and request.method in DIALOG_METHODS:
            response.update({"Record-Route": self.record_route(request), "Contact": self.contact})
        response.update({"Content-Type": "application/sdp" if body else None, **(headers or {})})
        response.flow = request.flow
        return response

    def record_route(self, request):
        return request.all("Record-Route")

    def respond(self, request, status, headers=None, body="", tag=None):
        response = self.build_response(request, status, headers, body, tag)
        if status >= 200:
            self._replies[request.raw] = response
        return self.send(response)

    def _follow_up(self, method, invite, headers):
        """CANCEL and the ACK of a refusal belong to the INVITE's own transaction."""
        same = {name: invite.all(name) for name in ("Route", "From", "To", "Call-ID")}
        headers = {**same, "Via": invite["Via"], "CSeq": f"{invite.cseq} {method}", **headers}
        return self.send(Peer.build(self, method, invite.uri, headers), invite.flow)

    def cancel(self, invite, headers=None):
        return self._follow_up("CANCEL", invite, headers or {})

    # Receiving

    def _deliver(self, data, flow):
        self._history.append((f"received from {hostport(flow.remote)}/{flow.transport}", data))
        if b"SIP/2.0" not in data.partition(b"\r\n")[0]:
            self.other.append(data)
            return
        message = Message.parse(data)
        message.flow = flow
        repeated = data in self._seen
        self._seen.add(data)
        with contextlib.suppress(ConnectionError):  # a test may have killed the other end
            self._react(message)
        if repeated:
            self.repeats.append(message)
        else:
            (self.probes if self._is_probe(message) else self.inbox).append(message)

    def _react(self, message):
        if message.raw in self._replies:
            self.send(self._replies[message.raw], message.flow)
        elif self._is_probe(message) and self.answers_probes:
            self.respond(message, 200)
        elif (message.status or 0) >= 300 and message.method == "INVITE" and self.acknowledges:
            if invite := self._invites.get(message.branch):
                self._follow_up("ACK", invite, {"To": message["To"]})

    @staticmethod
    def _is_probe(message):
        """An OPTIONS that our neighbour made itself, and not within a dialog."""
        return (message.start.startswith("OPTIONS ") and len(message.items("Via")) == 1
                and not message.tag("To"))

    def take(self, wanted, what="a message", timeout=PATIENCE):
        """Waits for the first message that wanted() accepts, and takes it from the inbox."""
        with self.endpoint.changed:
            message = self.endpoint.changed.wait_for(
                lambda: next(filter(wanted, self.inbox), None), timeout)
            assert message, f"{self} waited in vain for {what}, and has {self.inbox}"
            self.inbox.remove(message)
        return message

    def expect(self, what, to=None, timeout=PATIENCE):
        """expect("BYE") returns the first such request.

        expect(200, to=request) returns the next response, to that request if one is given, and
        fails if it has another status. Provisional responses on the way are dropped.
        """
        if isinstance(what, str):
            return self.take(lambda m: not m.status and m.method == what, what, timeout)
        while True:
            response = self.take(lambda m: m.answers(to) if to else m.status, what, timeout)
            if response.status == what:
                return response
            assert response.status < 200, f"{self} expected {what} but got {response}"

    def final(self, to):
        """The final response to a request, whatever its status."""
        while (response := self.take(lambda m: m.answers(to), f"an answer to {to}")).status < 200:
            pass
        return response

    def sync(self, flow=None):
        """Returns when the proxy has dealt with all that we have sent on the flow.

        The sentinel is a request of a dialog that does not exist, which a proxy refuses itself.
        """
        headers = {"To": "<sip:sentinel@example.org>;tag=sentinel"}
        self.final(self.request("OPTIONS", "sip:sentinel@example.org", headers, flow=flow))

    def assert_silent(self, after=None):
        """Nothing but 100 is waiting here, once the proxy has dealt with all that after sent."""
        (after or self).sync()
        self.endpoint.drain()
        unexpected = [message for message in self.inbox if message.status != 100]
        assert not unexpected, f"{self} should have got nothing"

    def transcript(self, last=8):
        return "\n".join(f"--- {way}\n{data[:1500].decode(errors='replace')}".replace("\r", "")
                         for way, data in self._history[-last:])


class Dialog:
    """One end of a dialog (RFC 3261 12), made by a request and a response with a To tag."""

    def __init__(self, peer, request, response, caller):
        self.peer = peer
        self.call_id = request.call_id
        self.flow = (request if caller else response).flow
        self.local, self.remote = request["From"], response["To"]
        if caller:
            self.target = uri_of(response["Contact"])
            self.routes = response.items("Record-Route")[::-1]
        else:
            self.local, self.remote = self.remote, self.local
            self.target = uri_of(request["Contact"] or request["From"])
            self.routes = request.items("Record-Route")
        self.cseq = self.invite_cseq = request.cseq if caller else 100

    def build(self, method, headers=None, body="", uri=None):
        if method != "ACK":
            self.cseq += 1
        if method == "INVITE":
            self.invite_cseq = self.cseq
        number = self.invite_cseq if method == "ACK" else self.cseq
        return Peer.build(self.peer, method, uri or self.target, body=body, headers={
            "Via": self.peer.via(self.flow.transport), "Route": self.routes, "From": self.local,
            "To": self.remote, "Call-ID": self.call_id, "CSeq": f"{number} {method}",
            **(headers or {})})

    def request(self, method, headers=None, body="", uri=None):
        """Sends it on self.flow, or on the peer's usual flow if that connection has closed."""
        if getattr(self.flow, "closed", False):
            self.flow = self.peer.flow
        return self.peer.send(self.build(method, headers, body, uri), self.flow)

    def exchange(self, other, method, headers=None, body="", status=200, answer=""):
        """A whole transaction with the dialog's other end. Returns the request as it arrived."""
        sent = self.request(method, headers, body)
        arrived = other.peer.expect(method)
        other.peer.respond(arrived, status, body=answer)
        self.peer.expect(status, to=sent)
        if method == "INVITE":
            if status < 300:
                self.request("ACK")
            other.peer.expect("ACK")
        return arrived


class Call:
    """Answers and acknowledges an INVITE that caller has sent, and that callee will get.

    invite and answer are the messages as they arrived; caller and callee are Dialogs.
    """

    def __init__(self, caller, sent, callee, headers=None, body="", invite=None):
        self.sent = sent
        self.invite = invite or callee.expect("INVITE")
        response = callee.respond(self.invite, 200, headers, body)
        self.callee = Dialog(callee, self.invite, response, caller=False)
        self.answer = caller.expect(200, to=sent)
        self.caller = Dialog(caller, sent, self.answer, caller=True)
        self.caller.request("ACK")
        self.ack = callee.expect("ACK")

    def hang_up(self, by="caller"):
        """Returns the BYE as it arrived."""
        ends = (self.caller, self.callee) if by == "caller" else (self.callee, self.caller)
        return ends[0].exchange(ends[1], "BYE")
