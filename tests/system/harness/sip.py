"""SIP messages as text, simple enough to be obviously right and free to be wrong on purpose."""

import re
import secrets

COMPACT = {"c": "content-type", "f": "from", "i": "call-id", "k": "supported",
           "l": "content-length", "m": "contact", "t": "to", "v": "via", "x": "session-expires"}


def token():
    return secrets.token_hex(6)


def canonical(name):
    return COMPACT.get(name.lower(), name.lower())


def encode(text):
    return text if isinstance(text, bytes) else text.encode(errors="surrogateescape")


def split(value, separator=","):
    """Splits outside quotes and angle brackets."""
    pieces = re.findall(rf'(?:"(?:[^"\\]|\\.)*"|<[^>]*>|[^{separator}])+', value, re.DOTALL)
    return [piece.strip() for piece in pieces if piece.strip()]


def uri_of(value):
    """The URI of a From, Contact, Route or similar value."""
    address = re.sub(r'^"(?:[^"\\]|\\.)*"', "", split(value, ";")[0])
    return address.partition("<")[2].rstrip(">") or address


def params_of(value):
    """The parameters after the first item of a value or URI; "" for one with no value."""
    pairs = (piece.partition("=") for piece in split(value, ";")[1:])
    return {name.strip().lower(): content.strip() for name, _, content in pairs}


def address_of(uri):
    """The host and port of a SIP URI."""
    host, port = re.match(r"sips?:(?:[^@]*@)?(\[.*?\]|[^:;?]+)(?::(\d+))?", uri).groups()
    return host.strip("[]"), int(port or 5060)


class Message:
    """message["To"] is the first such field's value, or None. Names match in any form."""

    def __init__(self, start, headers=None, body=b""):
        self.start = start
        self.fields = []
        self.body = encode(body)
        self.raw = None  # the bytes, if it was received
        self.flow = None  # the way by which it came or went
        self.update(headers)

    @classmethod
    def parse(cls, raw):
        head, _, body = raw.partition(b"\r\n\r\n")
        start, *lines = re.split(r"\r\n(?![ \t])", head.decode(errors="surrogateescape"))
        message = cls(start, body=body)
        for name, _, value in (line.partition(":") for line in lines):
            message.add(name.strip(), value.strip())
        message.raw = raw
        return message

    def __bytes__(self):
        """Content-Length comes last, unless the message has its own."""
        length = [] if "Content-Length" in self else [("Content-Length", len(self.body))]
        lines = [self.start, *(f"{name}: {value}" for name, value in self.fields + length)]
        return encode("\r\n".join(lines) + "\r\n\r\n") + self.body

    def __repr__(self):
        return f"<{self.start} ({self['CSeq']})>"

    def __contains__(self, name):
        return bool(self.all(name))

    def __getitem__(self, name):
        return next(iter(self.all(name)), None)

    def __setitem__(self, name, value):
        """Replaces the fields of that name, in place: a list makes several, None makes none."""
        values = value if isinstance(value, list) else [] if value is None else [value]
        names = [canonical(field[0]) for field in self.fields]
        place = names.index(canonical(name)) if canonical(name) in names else len(names)
        self.fields = [field for field in self.fields if canonical(field[0]) != canonical(name)]
        self.fields[place:place] = [(name, str(each)) for each in values]

    def update(self, headers):
        for name, value in (headers or {}).items():
            self[name] = value

    def add(self, name, value):
        self.fields.append((name, value))

    def all(self, name):
        """The value of each field of that name."""
        return [value for field, value in self.fields if canonical(field) == canonical(name)]

    def items(self, name):
        """The same, with comma-separated lists taken apart."""
        return [item for value in self.all(name) for item in split(value)]

    def uris(self, name):
        return [uri_of(item) for item in self.items(name)]

    def params(self, name):
        """Those of the first item."""
        return params_of(self.items(name)[0])

    @property
    def status(self):
        """None for a request."""
        return int(self.start.split()[1]) if self.start.startswith("SIP/2.0 ") else None

    @property
    def method(self):
        """For a response, that of its request."""
        return (self["CSeq"] or "").rpartition(" ")[2] if self.status else self.start.split()[0]

    @property
    def uri(self):
        return self.start.split()[1]

    @property
    def cseq(self):
        return int(self["CSeq"].split()[0])

    @property
    def call_id(self):
        return self["Call-ID"]

    @property
    def branch(self):
        return self.params("Via").get("branch") if "Via" in self else None

    def tag(self, name):
        return self.params(name).get("tag")

    def answers(self, request):
        return bool(self.status) and (self.branch, self.method) == (request.branch, request.method)


def sdp(host, port=40000, extra=""):
    """One audio stream, as an offer or an answer."""
    address = f"IN {'IP6' if ':' in host else 'IP4'} {host}"
    return (f"v=0\r\no=- 1 1 {address}\r\ns=-\r\nc={address}\r\nt=0 0\r\n"
            f"m=audio {port} RTP/AVP 96\r\nb=AS:41\r\na=rtpmap:96 AMR-WB/16000\r\n{extra}")


def multipart(parts, boundary="boundary1"):
    """The body for parts given as (header lines, content)."""
    pieces = [f"--{boundary}\r\n{head}\r\n\r\n{content}\r\n" for head, content in parts]
    return "".join(pieces) + f"--{boundary}--\r\n"
