"""The sockets of a scripted peer: UDP, TCP and TLS on one address, read by a thread."""

import contextlib
import re
import select
import socket
import ssl
import threading

from . import network
from .wait import PATIENCE, wait_for

CONTENT_LENGTH = re.compile(rb"\r\n(?:content-length|l)[ \t]*:\s*(\d+)", re.IGNORECASE)


class Datagrams:
    """A flow over UDP."""

    transport = "udp"

    def __init__(self, sock, remote):
        self.sock = sock
        self.remote = remote[:2]

    def send(self, data):
        self.sock.sendto(data, self.remote)


class Connection:
    """A flow over TCP or TLS."""

    def __init__(self, sock, remote):
        self.sock = sock
        self.remote = remote[:2]
        self.transport = "tls" if isinstance(sock, ssl.SSLSocket) else "tcp"
        self.closed = False
        self.buffer = b""
        self.lock = threading.Lock()  # OpenSSL lets one thread at a time use a connection
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data):
        with self.lock:
            self.sock.settimeout(PATIENCE)
            self.sock.sendall(data)

    def close(self):
        with self.lock:
            self.closed = True
            with contextlib.suppress(OSError):
                self.sock.shutdown(socket.SHUT_RDWR)

    def wait_closed(self):
        wait_for(lambda: self.closed, "the other end to close the connection")

    def read(self):
        """The messages, and the CRLFs between them, that have arrived whole."""
        with self.lock:
            self.sock.setblocking(False)
            try:
                while data := self.sock.recv(65536):
                    self.buffer += data
                self.closed = True
            except (BlockingIOError, ssl.SSLWantReadError):
                pass
            except OSError:
                self.closed = True
        while size := self._first_size():
            frame, self.buffer = self.buffer[:size], self.buffer[size:]
            yield frame

    def _first_size(self):
        if self.buffer.startswith(b"\r\n"):
            return 2
        head, complete, rest = self.buffer.partition(b"\r\n\r\n")
        if not complete:
            return 0
        length = CONTENT_LENGTH.search(head)
        assert length, f"a message on a stream has no Content-Length: {head!r}"
        return len(head) + 4 + int(length[1]) if len(rest) >= int(length[1]) else 0


class Endpoint:
    """Calls deliver(bytes, flow) for all that arrives, while holding the condition changed."""

    def __init__(self, address, deliver, listen, tls):
        self.address = address
        self.deliver = deliver
        self.tls = tls
        self.changed = threading.Condition()
        self.connections = []
        self.abandoned = []
        self.closing = False
        if not address[0].startswith(("127.", "192.0.2.")):
            network.add_address(address[0])
        self.udp = self.listener = None
        if "udp" in listen:
            self.udp = self._socket(socket.SOCK_DGRAM, address[1])
            self.udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
            self.address = self.udp.getsockname()[:2]
        if "tcp" in listen or "tls" in listen:
            self.listener = self._socket(socket.SOCK_STREAM, self.address[1])
            self.listener.listen()
        self.accepts_tls = "tls" in listen
        self.bell, self.ringer = socket.socketpair()
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()

    def _socket(self, kind, port):
        sock = socket.socket(network.family(self.address[0]), kind)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        sock.bind((self.address[0], port))
        return sock

    def open(self, remote, transport):
        """A new flow. Like a phone's, a connection comes from a port that no header names."""
        if transport == "udp":
            return Datagrams(self.udp, remote)
        sock = self._socket(socket.SOCK_STREAM, 0)
        sock.settimeout(PATIENCE)
        sock.connect(remote)
        if transport == "tls":
            sock = self.tls.wrap_socket(sock, server_hostname=remote[0])
        connection = Connection(sock, remote)
        with self.changed:
            self.connections.append(connection)
        self.ringer.send(b".")
        return connection

    def replace_udp(self):
        """Reads another port from now on. The old socket stays open, so no ICMP error tells."""
        with self.changed:
            self.abandoned.append(self.udp)
            self.udp = self._socket(socket.SOCK_DGRAM, 0)
        self.ringer.send(b".")
        return self.udp

    def _sockets(self):
        open_ones = [each.sock for each in self.connections if not each.closed]
        return [sock for sock in (self.udp, self.listener, *open_ones) if sock]

    def _serve(self):
        while not self.closing:
            if self.bell in select.select([self.bell, *self._sockets()], [], [])[0]:
                self.bell.recv(64)
            self.drain()

    def drain(self):
        """Delivers all that the kernel holds for us."""
        with self.changed:
            while ready := select.select(self._sockets(), [], [], 0)[0]:
                for sock in ready:
                    self._read(sock)
            self.changed.notify_all()

    def _read(self, sock):
        if sock is self.udp:
            data, remote = sock.recvfrom(65536)
            self.deliver(data, Datagrams(sock, remote))
        elif sock is self.listener:
            self._accept()
        else:
            connection = next(each for each in self.connections if each.sock is sock)
            for frame in connection.read():
                self.deliver(frame, connection)

    def _accept(self):
        sock, remote = self.listener.accept()
        sock.settimeout(PATIENCE)
        with contextlib.suppress(OSError):  # a client may well refuse our certificate
            if self.accepts_tls:
                sock = self.tls.wrap_socket(sock, server_side=True)
            self.connections.append(Connection(sock, remote))
        self.ringer.send(b".")

    def close(self):
        if self.closing:
            return
        self.closing = True
        self.ringer.send(b".")
        self.thread.join()
        others = [*self.abandoned, *(each.sock for each in self.connections)]
        for sock in filter(None, (self.udp, self.listener, self.bell, self.ringer, *others)):
            sock.close()
