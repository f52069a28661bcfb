<?xml version="1.0" encoding="UTF-8"?>
<!-- A PSAP that expects the caller's position, and answers. -->
<scenario name="PSAP">
  <recv request="INVITE">
    <action>
      <ereg regexp="pos.4[78]" search_in="body" check_it="true" assign_to="position"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port]>
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <Reference variables="position"/>
</scenario>
