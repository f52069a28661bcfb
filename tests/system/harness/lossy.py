"""A radio link that loses datagrams, in a way that a correct peer always overcomes."""

import collections
import random
import select
import socket
import threading


class LossyLink:
    """Relays between one UE and the P-CSCF, and loses a share of the datagrams in each direction.

    No message is lost more than twice. A request and its response therefore get through by the
    fifth transmission, well before a transaction gives up, whatever the order of the dice.
    """

    def __init__(self, address, proxy, share):
        self.address = address
        self.proxy = proxy
        self.share = share
        self.carried = 0
        self.losses = collections.Counter()
        self.closing = False
        self.sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.sock.bind(address)
        self.thread = threading.Thread(target=self._relay, daemon=True)
        self.thread.start()

    def _relay(self):
        dice = random.Random(1)
        ue = None
        while not self.closing:
            if not select.select([self.sock], [], [], 0.1)[0]:
                continue
            data, source = self.sock.recvfrom(65536)
            ue = ue if source == self.proxy else source
            if dice.random() < self.share and self.losses[data] < 2:
                self.losses[data] += 1
            else:
                self.carried += 1
                self.sock.sendto(data, ue if source == self.proxy else self.proxy)

    def transcript(self):
        return f"{self.carried} carried, {self.losses.total()} lost"

    def close(self):
        self.closing = True
        self.thread.join()
        self.sock.close()
