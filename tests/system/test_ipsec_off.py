"""Security agreement at a P-CSCF with no [ipsec]; any kernel will do."""

import pytest

OFFER = "ipsec-3gpp;alg=hmac-sha-1-96;spi-c=1000;spi-s=1001;port-c=7001;port-s=7000"


@pytest.mark.parametrize("field", ["Require", "Proxy-Require"])
def test_a_register_that_requires_it_gets_420(pcscf, ue, registrar, field):
    pcscf.start(core={"icscf": registrar.uri})
    sent = ue.register({field: "sec-agree", "Security-Client": OFFER,
                        "Authorization": ue.authorization()}, sos=False)
    assert ue.expect(420, to=sent)["Unsupported"] == "sec-agree"
    registrar.assert_silent(after=ue)


def test_the_keys_of_a_challenge_never_reach_the_ue(pcscf, ue, registrar):
    pcscf.start(core={"icscf": registrar.uri})
    sent = ue.register({"Security-Client": OFFER, "Authorization": ue.authorization()}, sos=False)
    registrar.respond(registrar.expect("REGISTER"), 401, {
        "WWW-Authenticate": f'Digest nonce="bg==", ck="{"11" * 16}", ik="{"22" * 16}"'})
    challenge = ue.expect(401, to=sent)
    assert challenge["WWW-Authenticate"] == 'Digest nonce="bg=="'
    assert "Security-Server" not in challenge
