"""A phone whose flows come and go, with or without a NAT in front of it."""

import ctypes

from .network import hostport
from .peers import Ue
from .sip import token
from .transport import Datagrams

LIBC = ctypes.CDLL(None)


class Mobile(Ue):
    """With private, it writes that address in Via and Contact, as a phone behind a NAT does.

    With names_source_port, Via and Contact name the port of its connection, as many phones' do.
    """

    def __init__(self, *args, private=None, names_source_port=False, **options):
        self.private = private
        self.names_source_port = names_source_port
        super().__init__(*args, **options)

    def named_address(self):
        host, port = self.private or self.address
        if self.names_source_port and self.transport != "udp":
            port = self.flow.sock.getsockname()[1]
        return host, port

    @property
    def uri(self):
        suffix = "" if self.transport == "udp" else f";transport={self.transport}"
        return f"sip:{hostport(self.named_address())}{suffix}"

    def via(self, transport=None):
        protocol = (transport or self.transport).upper()
        return f"SIP/2.0/{protocol} {hostport(self.named_address())};branch=z9hG4bK{token()};rport"

    def use(self, transport):
        """From now on it sends over a new flow of that transport, which is returned."""
        self.transport = transport
        self._flow = self.open()
        return self._flow

    def drop(self, flow=None, reset=False):
        """Closes a connection in good order, or resets it."""
        flow = flow or self._flow
        if not reset:
            flow.close()
            return
        with self.endpoint.changed, flow.lock:
            flow.closed = True
            # Connecting to no address resets it, and keeps the descriptor for the reading thread.
            unspecified = bytes(16)
            LIBC.connect(flow.sock.fileno(), unspecified, len(unspecified))

    def rebind(self):
        """The NAT gives its UDP another public port. What comes to the old one is lost."""
        self._flow = Datagrams(self.endpoint.replace_udp(), self.proxy)
        self.transport = "udp"
        return self._flow
