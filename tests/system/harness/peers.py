"""The parts that scripted peers play: a phone, the far end of its call, and its registrar."""

from .network import ACCESS, ACCESS6, CORE, ECSCF, ICSCF, UE, hostport
from .peer import Call, Dialog, Peer
from .sip import params_of, sdp, token, uri_of

__all__ = ["Call", "Dialog", "FarEnd", "Peer", "Registrar", "Ue"]

HOME = "ims.mnc001.mcc001.3gppnetwork.org"
IMSI = "001010000000001"
MSISDN = "12025550100"
IMEI = "00123456-789012-0"
IMEISV = "0012345678901203"
SOS = "urn:service:sos"
LTE_CELL = "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=001010001000a101"


class Ue(Peer):
    """A phone. With an IPv6 host it talks to the P-CSCF's IPv6 listener."""

    def __init__(self, host=UE, port=5062, proxy=None, imsi=IMSI, imei=IMEI, home=HOME, **options):
        super().__init__(host, port, proxy or (ACCESS6 if ":" in host else ACCESS), **options)
        self.home = home
        self.identity = f"sip:{imsi}@{home}"
        self.instance = f';+sip.instance="<urn:gsma:imei:{imei}>"' if imei else ""
        self._registrations = {}

    @property
    def contact(self):
        return f"<{self.uri}>{self.instance}"

    def build(self, method, uri, headers=None, body=""):
        return super().build(method, uri, body=body, headers={
            "Route": f"<sip:{hostport(self.proxy)};lr>",
            "From": f'"Anonymous" <sip:anonymous@anonymous.invalid>;tag={token()}',
            "P-Access-Network-Info": LTE_CELL,
            **(headers or {})})

    def invite(self, uri=SOS, headers=None, body=None, flow=None):
        return self.request("INVITE", uri, headers, sdp(self.host) if body is None else body, flow)

    def call(self, callee, uri=SOS, headers=None, body=None):
        """An established Call to the peer callee."""
        return Call(self, self.invite(uri, headers, body), callee, body=sdp(callee.host, 50000))

    def register(self, headers=None, sos=True, expires=600000, flow=None):
        """Sends a REGISTER with no Authorization; later ones of its kind refresh the first."""
        call_id, cseq = self._registrations.get(sos, (token(), 0))
        self._registrations[sos] = call_id, cseq + 1
        return self.request("REGISTER", f"sip:{self.home}", flow=flow, headers={
            "Route": None,
            "From": f"<{self.identity}>;tag={token()}",
            "To": f"<{self.identity}>",
            "Call-ID": call_id,
            "CSeq": f"{cseq + 1} REGISTER",
            "Contact": f"<{self.uri}{';sos' if sos else ''}>{self.instance}",
            "Expires": expires,
            "Supported": "path",
            **(headers or {})})

    def authorization(self, response="", extra=""):
        """The value of an Authorization field, as in a first REGISTER unless given a response."""
        return (f'Digest username="{self.identity[4:]}", realm="{self.home}", '
                f'uri="sip:{self.home}", nonce="{"bm9uY2U=" if response else ""}", '
                f'response="{response}"{extra}')


class FarEnd(Peer):
    """Whatever lies on the core side: an E-CSCF, a PSAP or the other party."""

    def __init__(self, host=ECSCF[0], port=ECSCF[1], proxy=CORE, **options):
        super().__init__(host, port, proxy, **options)


class Registrar(FarEnd):
    """An I-CSCF and S-CSCF in one."""

    def __init__(self, host=ICSCF[0], port=ICSCF[1], **options):
        super().__init__(host, port, **options)
        self.service_route = f"<sip:orig@{hostport(self.address)};lr>"

    def accept(self, register, identities=None, expires=3600, headers=None):
        """Answers a REGISTER with 200, granting each of its contacts."""
        def granted(contact):
            params = {**params_of(contact), "expires": str(expires)}
            return f"<{uri_of(contact)}>" + "".join(
                f";{name}={value}" if value else f";{name}" for name, value in params.items())

        identities = identities or [f"sip:+{MSISDN}@{HOME}", f"tel:+{MSISDN}"]
        return self.respond(register, 200, {
            "Path": register.all("Path"),
            "Service-Route": self.service_route,
            "Contact": [granted(each) for each in register.items("Contact") if expires],
            "P-Associated-URI": ", ".join(f"<{each}>" for each in identities),
            **(headers or {})})

    def enrol(self, ue, identities=None, sos=False, expires=3600, headers=None):
        """Registers ue through the P-CSCF. Returns the REGISTER as it arrived, for its Path."""
        sent = ue.register(headers, sos=sos)
        register = self.expect("REGISTER")
        self.accept(register, identities, expires)
        ue.expect(200, to=sent)
        return register
