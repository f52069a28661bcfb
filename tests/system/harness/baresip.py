"""baresip, a softphone that we did not write, driven through its JSON control port."""

import json
import signal
import socket

from .network import ACCESS, hostport, is_listening
from .wait import PATIENCE, wait_for

CONFIG = """\
sip_listen {host}:5062
net_interface {host}
ctrl_tcp_listen 127.0.0.1:{control_port}
audio_source aubridge,{user}
audio_player aubridge,{user}
audio_alert aubridge,alert
module_path /usr/lib/baresip/modules
module g711.so
module aubridge.so
module_tmp uuid.so
module_tmp account.so
module_app menu.so
module_app ctrl_tcp.so
"""


class Baresip:
    """sip:USER@example.org behind the P-CSCF. It registers if it has a password."""

    def __init__(self, spawn, directory, user, host, password=None, transport="udp"):
        control_port = 4400 + int(host.rpartition(".")[2])
        home = directory / f"baresip-{user}"
        home.mkdir()
        (home / "config").write_text(CONFIG.format(host=host, user=user, control_port=control_port))
        registration = f"regint=600;auth_pass={password}" if password else "regint=0"
        (home / "accounts").write_text(
            f'<sip:{user}@example.org>;{registration};answermode=auto;'
            f'outbound="sip:{hostport(ACCESS)};transport={transport}"\n')
        self.process = spawn("baresip", "-4", "-s", "-f", home, clean=None,
                             stop_signal=signal.SIGKILL)
        wait_for(lambda: is_listening(control_port, "tcp"), "baresip's control port")
        self.control = socket.create_connection(("127.0.0.1", control_port), PATIENCE)
        self.stream = self.control.makefile("rb")

    def command(self, name, params=""):
        text = json.dumps({"command": name, "params": params}).encode()
        self.control.sendall(b"%d:%s," % (len(text), text))

    def expect(self, kind):
        """The next event of that type, such as CALL_ESTABLISHED."""
        while True:
            length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
            event = json.loads(self.stream.read(int(length) + 1)[:-1])
            if event.get("type") == kind:
                return event
            assert event.get("type") != "CALL_CLOSED" and event.get("ok", True), event
