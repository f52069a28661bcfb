"""What several tests want to know about a message."""

from xml.etree import ElementTree

from .sip import canonical


def alternative_service(response):
    """The children of the 3GPP XML body (TS 24.229 7.6), after checking its shape."""
    assert response["Content-Type"].split(";")[0] == "application/3gpp-ims+xml"
    root = ElementTree.fromstring(response.body)
    assert (root.tag, root.get("version")) == ("ims-3gpp", "1")
    [service] = root
    assert service.tag == "alternative-service"
    assert [child.tag for child in service] in (["type", "reason"], ["type", "reason", "action"])
    return {child.tag: child.text for child in service}


def relayed(ue, far, uri="urn:service:sos", headers=None, body=None):
    """Sends an INVITE and returns it as it arrives. The far end is busy."""
    sent = ue.invite(uri, headers, body)
    invite = far.take(lambda m: m.method == "INVITE" and m.call_id == sent.call_id, f"{sent}")
    far.respond(invite, 486)
    ue.expect(486, to=sent)
    far.expect("ACK")
    return invite


def fields_named(message, *names):
    """Those fields, spelled and ordered as in the message."""
    wanted = set(map(canonical, names))
    return [field for field in message.fields if canonical(field[0]) in wanted]


def logged(daemon, event):
    """All such events so far. The log lags, so a reload's own line marks the present."""
    daemon.reload()
    return daemon.events(event)
