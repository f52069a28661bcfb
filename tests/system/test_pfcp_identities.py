"""What the identities that are learned from PFCP do for registrations and calls."""

import pytest

from harness import pfcp
from harness.network import UE, UE6
from harness.ops import query
from harness.peers import IMEISV, IMSI, MSISDN, Ue

USER = {"imsi": IMSI, "msisdn": MSISDN, "imeisv": IMEISV}
OTHER = {"imsi": "001010000000002", "msisdn": "12025550102", "imeisv": "0012345678901303"}
OTHER_IMEI = "00123456-789013-0"


@pytest.fixture
def core(pcscf):
    pcscf.configure(identities={"pfcp": "lo", "smf": pfcp.SMF, "buffer_mb": 1})
    return pfcp.Core()


@pytest.mark.parametrize("host", [UE, UE6])
def test_pfcp_adds_the_imeisv_that_the_pcrf_left_out(pcscf, pcrf, core, peer, host):
    pcrf.subscribers[host] = {"imsi": IMSI, "msisdn": MSISDN}
    pcscf.start()
    core.attach(pfcp.ue_address(UE, "2001:db8::1"), USER)
    liar, ue = peer(Ue, host, 5064, imei=OTHER_IMEI), peer(Ue, host)
    liar.expect(403, to=liar.register())
    liar.expect(403, to=liar.invite())
    ue.expect(200, to=ue.register())
    assert query(pcscf, "SELECT msisdn, imeisv FROM registrations") == [(MSISDN, IMEISV)]
