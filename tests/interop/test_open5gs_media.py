"""Bearers from the real Open5GS, as its S-GW sees them."""

import pytest

from harness.peers import Ue
from real.open5gs import VOICE


@pytest.mark.parametrize("kind", ["ipv4", "ipv6"])
def test_a_call_has_a_voice_bearer_while_it_lasts(open5gs, sgw, pcscf, peer, far, kind):
    open5gs.start().link(pcscf).start()
    pdn = sgw.attach(apn="sos", kind=kind)
    call = peer(Ue, pdn.address or pdn.address6).call(far)
    sgw.wait_bearer(pdn, VOICE)
    call.hang_up()
    sgw.wait_no_bearers(pdn)
    sgw.detach(pdn)
