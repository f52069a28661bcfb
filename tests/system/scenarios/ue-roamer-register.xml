<?xml version="1.0"?>
<scenario name="A roamer's emergency registration: 420, then 200 without security">
  <send retrans="500"><![CDATA[
    REGISTER sip:ims.mnc002.mcc001.3gppnetwork.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:001020000000001@ims.mnc002.mcc001.3gppnetwork.org>;tag=ue-[call_number]
    To: <sip:001020000000001@ims.mnc002.mcc001.3gppnetwork.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[local_ip]:[local_port];transport=[transport];sos>;+sip.instance="<urn:gsma:imei:00123456-789012-0>"
    Authorization: Digest username="001020000000001@ims.mnc002.mcc001.3gppnetwork.org",realm="ims.mnc002.mcc001.3gppnetwork.org",uri="sip:ims.mnc002.mcc001.3gppnetwork.org",nonce="",response=""
    Security-Client: ipsec-3gpp;alg=hmac-sha-1-96;ealg=null;spi-c=3000000001;spi-s=3000000002;port-c=6200;port-s=6201
    Require: sec-agree
    Proxy-Require: sec-agree
    Expires: 600000
    Content-Length: 0

  ]]></send>
  <recv response="420">
    <action>
      <ereg regexp="^ *sec-agree$" search_in="hdr" header="Unsupported:" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    REGISTER sip:ims.mnc002.mcc001.3gppnetwork.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:001020000000001@ims.mnc002.mcc001.3gppnetwork.org>;tag=ue-[call_number]
    To: <sip:001020000000001@ims.mnc002.mcc001.3gppnetwork.org>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[local_ip]:[local_port];transport=[transport];sos>;+sip.instance="<urn:gsma:imei:00123456-789012-0>"
    Expires: 600000
    Content-Length: 0

  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="^ *.sip:[+]12025550100@.*;user=phone" search_in="hdr" header="P-Associated-URI:" check_it="true" assign_to="seen"/>
      <ereg regexp=";sos.*;expires=3600" search_in="hdr" header="Contact:" check_it="true" assign_to="seen"/>
    </action>
  </recv>
</scenario>
