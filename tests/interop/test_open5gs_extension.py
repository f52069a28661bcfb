"""pcscf-identities.fdx in the PCRF of the real Open5GS, learning from its real SMF."""

from harness.diameter_checks import probe
from real.open5gs import IDENTITIES_FDX

ALICE, BOB = ("001010000000001", "12025550101"), ("001010000000002", None)
NOBODY = (None, None)


def test_each_address_has_its_present_owners_identities(open5gs, sgw, pcscf):
    def owner(address):
        answer = probe(pcscf, address)
        return answer.get("imsi"), answer.get("msisdn")

    open5gs.start(extensions=[IDENTITIES_FDX]).link(pcscf).start()
    alice = sgw.attach(*ALICE, kind="ipv4v6")
    bob = sgw.attach(*BOB, kind="ipv6")
    assert owner(alice.address) == owner(alice.address6) == ALICE
    assert owner(bob.address6) == BOB
    sgw.detach(bob)
    assert owner(bob.address6) == NOBODY

    # When a phone opens the same APN again, the SMF drops its old session with no CCR-Termination.
    again = sgw.attach(*ALICE)
    sgw.attach(*BOB, address=alice.address)
    assert (owner(alice.address), owner(again.address)) == (BOB, ALICE)
