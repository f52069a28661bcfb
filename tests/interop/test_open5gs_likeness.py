"""The scripted Open5GS of the system tests answers as the real one does, faults included."""

import collections

import pytest

from harness.diameter import avp, framed
from harness.diameter_peers import SUBSCRIBER, Client, Open5gs
from harness.wait import wait_for
from real.open5gs import PCRF, REALM, VOICE

AUDIO, VIDEO, TEXT = 0, 1, 5
Aar = collections.namedtuple("Aar", "session types port", defaults=[(), 40000])
Str = collections.namedtuple("Str", "session")

# Each step is a request, its result code, and the UE's ports that then have a voice bearer.
STORIES = {
    "a plain call": [
        (Aar("a", [AUDIO]), 2001, {40000}), (Aar("a", [AUDIO], 40010), 2001, {40000, 40010}),
        (Str("a"), 2001, set()), (Str("a"), 5012, set())],
    "refused filters are recorded": [
        (Aar("a", [AUDIO, TEXT]), 5005, set()), (Aar("a", [AUDIO]), 2001, set()),
        (Aar("b", [AUDIO, VIDEO]), 5063, set()), (Aar("b", [AUDIO]), 2001, set())],
    "filters behind the refused stream are not": [
        (Aar("a", [TEXT, AUDIO]), 5005, set()), (Aar("a", [AUDIO]), 2001, {40000})],
    "a refused update strands the bearer until a reminder": [
        (Aar("a", [AUDIO]), 2001, {40000}), (Aar("a", [AUDIO, TEXT]), 5005, {40000}),
        (Str("a"), 5012, {40000}), (Aar("a"), 2001, {40000}), (Str("a"), 2001, set())],
    "three bearers at most": [
        (Aar("a", [AUDIO], 1), 2001, {1}), (Aar("b", [AUDIO], 2), 2001, {1, 2}),
        (Aar("c", [AUDIO], 3), 2001, {1, 2, 3}), (Aar("d", [AUDIO], 4), 2001, {1, 2, 3}),
        (Str("a"), 2001, {2, 3})],
}


@pytest.fixture
def both(open5gs, sgw, peer):
    """A phone that is attached to the real PCRF and to the scripted one, and a client of each."""
    open5gs.start(max_ue=2, rules=[VOICE])
    pdn = sgw.attach()
    scripted = peer(Open5gs, max_ue=2, rules=[VOICE], subscribers={pdn.address: SUBSCRIBER},
                    address=("127.0.0.2", 3868), name=f"pcrf.{REALM}", realm=REALM)
    return pdn, scripted, [peer(Client, (host, 3868), f"client.{REALM}", REALM)
                           for host in (PCRF, "127.0.0.2")]


def send(client, step, address, wait=True):
    session = f"{client.name};{step.session}"
    if isinstance(step, Str):
        return client.request("STR", avp("Termination-Cause", 1), session=session)
    media = [avp("Media-Component-Description", avp("Media-Component-Number", number),
                 avp("Media-Type", kind),
                 avp("Media-Sub-Component", avp("Flow-Number", 1), avp(
                     "Flow-Description", f"permit out 17 from any to {address} {step.port}")))
             for number, kind in enumerate(step.types, 1)]
    return client.request("AAR", framed(address), *media, session=session, wait=wait)


@pytest.mark.parametrize("story", STORIES.values(), ids=STORIES)
def test_the_same_answers_and_bearers(both, sgw, story):
    pdn, scripted, clients = both

    def real_ports():
        return {each.local_port for bearer in pdn.bearers.values()
                for each in bearer.filters.values()}

    for step, code, ports in story:
        real, copy = (send(client, step, pdn.address) for client in clients)
        assert (real.result, repr(copy)) == (code, repr(real)), step
        sgw.sync()
        sgw.wait(lambda: real_ports() == ports, f"the ports {ports} after {step}")
        assert {int(each.split()[-1]) for filters in scripted.bearers.values()
                for each in filters} == ports, step


def test_the_same_answer_for_an_unknown_address(both):
    real, copy = (send(client, Aar("a"), "10.45.9.9") for client in both[2])
    assert (real.result, repr(copy)) == (5065, repr(real))


def test_both_abort_when_refusals_have_taken_every_slot(both, open5gs):
    pdn, scripted, clients = both
    for client in clients:
        for number in range(8):
            assert send(client, Aar(number, [TEXT]), pdn.address).result == 5005
        send(client, Aar("one too many"), pdn.address, wait=False)
    assert open5gs.pcrf.wait(status=None) != 0
    assert open5gs.pcrf.lines("Assertion `rx_sess_data' failed")
    wait_for(lambda: scripted.aborted, "the scripted PCRF to abort")
