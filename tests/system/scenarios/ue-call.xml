<?xml version="1.0"?>
<scenario name="An anonymous emergency call">
  <send retrans="500" start_txn="invite"><![CDATA[
    INVITE tel:112 SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    Route: <sip:[remote_ip]:[remote_port];lr>
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=ue-[call_number]
    To: <tel:112>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port];transport=[transport]>;+sip.instance="<urn:gsma:imei:00123456-789012-0>"
    P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=001010001000A101
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 40000 RTP/AVP 96
    b=AS:41
    a=rtpmap:96 AMR-WB/16000
  ]]></send>
  <recv response="100" response_txn="invite" optional="true"/>
  <recv response="180" response_txn="invite" optional="true"/>
  <recv response="200" response_txn="invite" rrs="true"/>
  <send ack_txn="invite"><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    [routes]
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=ue-[call_number]
    To: <tel:112>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0

  ]]></send>
  <send retrans="500" start_txn="bye"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    [routes]
    From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=ue-[call_number]
    To: <tel:112>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0

  ]]></send>
  <recv response="200" response_txn="bye"/>
</scenario>
