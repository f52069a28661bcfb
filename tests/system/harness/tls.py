"""A certificate authority that lasts for one test run."""

import ipaddress
import ssl

from .process import run

NEW_KEY = ("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
           "-nodes", "-days", "2")


def alternative_name(name):
    try:
        return f"IP:{ipaddress.ip_address(name)}"
    except ValueError:
        return f"DNS:{name}"


class Authority:
    def __init__(self, directory):
        self.directory = directory
        self.ca = directory / "ca.pem"
        self.key = directory / "ca.key"
        run(*NEW_KEY, "-subj", "/CN=Test CA", "-out", self.ca, "-keyout", self.key)

    def issue(self, *names):
        """The files (certificate, key) for these host names and addresses."""
        files = [self.directory / f"{'+'.join(names)}.{kind}" for kind in ("pem", "key")]
        if not files[0].exists():
            run(*NEW_KEY, "-CA", self.ca, "-CAkey", self.key, "-subj", f"/CN={names[0]}",
                "-addext", "basicConstraints=CA:FALSE",
                "-addext", "subjectAltName=" + ",".join(map(alternative_name, names)),
                "-out", files[0], "-keyout", files[1])
        return files

    def client(self):
        return ssl.create_default_context(cafile=self.ca)

    def server(self, *names):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*self.issue(*names))
        return context
