<?xml version="1.0"?>
<scenario name="emergency registration with AKAv1-MD5">
  <send retrans="500"><![CDATA[
    REGISTER sip:[domain] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[imsi]@[domain]>;tag=[call_number]
    To: <sip:[imsi]@[domain]>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[imsi]@[local_ip]:[local_port];sos>
    Expires: 600000
    Supported: path
    Authorization: Digest username="[imsi]@[domain]", realm="[domain]", uri="sip:[domain]", nonce="", response=""
    Content-Length: 0

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="401" auth="true">
    <action>
      <ereg regexp="[ ,][ci]k=" search_in="msg" check_it_inverse="true" assign_to="unused"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    REGISTER sip:[domain] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:[imsi]@[domain]>;tag=[call_number]
    To: <sip:[imsi]@[domain]>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[imsi]@[local_ip]:[local_port];sos>
    Expires: 600000
    Supported: path
    [authentication username=001010000000001@ims.mnc001.mcc001.3gppnetwork.org aka_K=sixteen-byte-key aka_OP=operator-variant aka_AMF=0x0000]
    Content-Length: 0

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp=";sos>" search_in="hdr" header="Contact:" check_it="true" assign_to="unused"/>
    </action>
  </recv>
</scenario>
