"""Users who are registered in an IMS core, with the PCRF of Open5GS."""

import pytest

from harness.ops import query
from harness.peers import Ue
from harness.wait import wait_for

FRIEND = "tel:+12025550123"


@pytest.fixture(autouse=True)
def with_a_core(open5gs, pcscf, registrar):
    open5gs.start().link(pcscf).start(core={"icscf": registrar.uri, "reg_event": False})


@pytest.mark.parametrize("apn", ["ims", "sos"])
def test_a_phone_that_detaches_loses_its_binding(pcscf, sgw, peer, registrar, far, apn):
    pdn = sgw.attach(apn=apn)
    ue = peer(Ue, pdn.address)
    registrar.enrol(ue, sos=apn == "sos", headers={"Authorization": ue.authorization("0" * 32)})
    wait_for(lambda: query(pcscf, "SELECT pcrf_session FROM bindings")[0][0], "its session")
    call = ue.call(far) if apn == "sos" else ue.call(registrar, FRIEND)
    sgw.wait_bearer(pdn, qci=1)
    call.hang_up()
    sgw.wait_no_bearers(pdn)
    assert len(pcscf.ctl("registrations")) == 1
    sgw.detach(pdn)
    pcscf.wait_event("binding_ended", reason="pcrf-aborted")


def test_a_softphone_calls_without_a_bearer(pcscf, ue, registrar):
    registrar.enrol(ue)
    ue.call(registrar, FRIEND).hang_up()
    assert "5065" in pcscf.wait_event("attempt", method="INVITE", status=200)["pcrf"]
