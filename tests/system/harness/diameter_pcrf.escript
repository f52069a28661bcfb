#!/usr/bin/env escript
%% A PCRF on Erlang/OTP's diameter, which checks each message against the grammar of TS 29.214 5.6.
%% It prints what it gets. After a call's second AAR it sends an RAR and then an ASR.
-module(diameter_pcrf).
-mode(compile).
-export([main/1, peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3]).
-include_lib("diameter/include/diameter.hrl").

-define(RX, 16777236).
-define(ORIGIN, 'Origin-Host' => "pcrf.example.org", 'Origin-Realm' => "example.org").

%% No grammar has a wildcard, so an AVP that is out of place is an error.
dictionary() -> "
@id 16777236
@name rx
@vendor 10415 3GPP
@inherits diameter_gen_base_rfc6733
@avp_types
  Framed-IP-Address 8 OctetString M
  Framed-IPv6-Prefix 97 OctetString M
  Subscription-Id 443 Grouped M
  Subscription-Id-Data 444 UTF8String M
  Subscription-Id-Type 450 Unsigned32 M
  User-Equipment-Info 458 Grouped -
  User-Equipment-Info-Type 459 Unsigned32 -
  User-Equipment-Info-Value 460 OctetString -
  Abort-Cause 500 Unsigned32 MV
  AF-Charging-Identifier 505 OctetString MV
  Flow-Description 507 IPFilterRule MV
  Flow-Number 509 Unsigned32 MV
  Flow-Status 511 Unsigned32 MV
  Flow-Usage 512 Unsigned32 MV
  Specific-Action 513 Unsigned32 MV
  Max-Requested-Bandwidth-DL 515 Unsigned32 MV
  Max-Requested-Bandwidth-UL 516 Unsigned32 MV
  Media-Component-Description 517 Grouped MV
  Media-Component-Number 518 Unsigned32 MV
  Media-Sub-Component 519 Grouped MV
  Media-Type 520 Unsigned32 MV
  RR-Bandwidth 521 Unsigned32 MV
  RS-Bandwidth 522 Unsigned32 MV
  SIP-Forking-Indication 523 Unsigned32 MV
  Codec-Data 524 OctetString MV
  Service-URN 525 OctetString MV
  Service-Info-Status 527 Unsigned32 MV
  Rx-Request-Type 533 Unsigned32 V
  Required-Access-Info 536 Unsigned32 V
  AF-Requested-Data 551 Unsigned32 V
  Supported-Features 628 Grouped V
  Feature-List-ID 629 Unsigned32 V
  Feature-List 630 Unsigned32 V
@messages
  AAR ::= <Diameter Header: 265, REQ, PXY> <Session-Id> {Auth-Application-Id} {Origin-Host}
    {Origin-Realm} {Destination-Realm} [Destination-Host] *[Media-Component-Description]
    [Service-Info-Status] [AF-Charging-Identifier] [SIP-Forking-Indication] *[Specific-Action]
    *[Subscription-Id] *[Supported-Features] [Framed-IP-Address] [Framed-IPv6-Prefix]
    [Service-URN] [Rx-Request-Type] *[Required-Access-Info] [AF-Requested-Data]
  AAA ::= <Diameter Header: 265, PXY> <Session-Id> {Auth-Application-Id} {Origin-Host}
    {Origin-Realm} [Result-Code] *[Subscription-Id] [User-Equipment-Info]
  RAR ::= <Diameter Header: 258, REQ, PXY> <Session-Id> {Origin-Host} {Origin-Realm}
    {Destination-Realm} {Destination-Host} {Auth-Application-Id} *{Specific-Action}
  RAA ::= <Diameter Header: 258, PXY> <Session-Id> {Origin-Host} {Origin-Realm} [Result-Code]
  ASR ::= <Diameter Header: 274, REQ, PXY> <Session-Id> {Origin-Host} {Origin-Realm}
    {Destination-Realm} {Destination-Host} {Auth-Application-Id} {Abort-Cause}
  ASA ::= <Diameter Header: 274, PXY> <Session-Id> {Origin-Host} {Origin-Realm} [Result-Code]
  STR ::= <Diameter Header: 275, REQ, PXY> <Session-Id> {Origin-Host} {Origin-Realm}
    {Destination-Realm} {Auth-Application-Id} {Termination-Cause} [Destination-Host]
  STA ::= <Diameter Header: 275, PXY> <Session-Id> {Origin-Host} {Origin-Realm} [Result-Code]
@grouped
  Subscription-Id ::= <AVP Header: 443> {Subscription-Id-Type} {Subscription-Id-Data}
  User-Equipment-Info ::= <AVP Header: 458> {User-Equipment-Info-Type} {User-Equipment-Info-Value}
  Supported-Features ::= <AVP Header: 628 10415> {Vendor-Id} {Feature-List-ID} {Feature-List}
  Media-Component-Description ::= <AVP Header: 517 10415> {Media-Component-Number}
    *[Media-Sub-Component] [Media-Type] [Max-Requested-Bandwidth-UL] [Max-Requested-Bandwidth-DL]
    [Flow-Status] [RS-Bandwidth] [RR-Bandwidth] *2[Codec-Data]
  Media-Sub-Component ::= <AVP Header: 519 10415> {Flow-Number} *2[Flow-Description]
    [Flow-Status] [Flow-Usage]
".

main(_) ->
    {ok, [Forms]} = diameter_make:codec(dictionary(), [return, forms]),
    {ok, rx, Code} = compile:forms(Forms, []),
    {module, rx} = code:load_binary(rx, "rx", Code),
    ok = diameter:start(),
    ok = diameter:start_service(pcrf, maps:to_list(#{?ORIGIN}) ++ [
        {'Vendor-Id', 0}, {'Product-Name', "Erlang"}, {'Supported-Vendor-Id', [10415]},
        {'Auth-Application-Id', [?RX]}, {decode_format, map}, {string_decode, false},
        {restrict_connections, false},
        {application, [{alias, rx}, {dictionary, rx}, {module, ?MODULE}, {answer_errors, callback}]},
        {application, [{alias, base}, {dictionary, diameter_gen_base_rfc6733}, {module, ?MODULE}]}]),
    {ok, _} = diameter:add_transport(pcrf, {listen, [
        {transport_module, diameter_tcp},
        {transport_config, [{ip, {127, 0, 0, 1}}, {port, 3868}, {reuseaddr, true}]}]}),
    receive after infinity -> ok end.

show(#diameter_packet{msg = [Name | Avps], errors = Errors}) ->
    io:format("~s errors=~w ~0p~n", [Name, Errors, Avps]).

handle_request(#diameter_packet{msg = [Name | Avps]} = Packet, _, _) ->
    show(Packet),
    Answer = #{?ORIGIN, 'Session-Id' => maps:get('Session-Id', Avps), 'Result-Code' => [2001]},
    {reply, answer(Name, Avps, Answer)}.

answer('STR', _, Answer) ->
    ['STA' | Answer];
answer('AAR', #{'AF-Requested-Data' := [1]}, Answer) ->
    ['AAA' | Answer#{
        'Auth-Application-Id' => ?RX,
        'Subscription-Id' => [
            #{'Subscription-Id-Type' => 1, 'Subscription-Id-Data' => "001010000000001"},
            #{'Subscription-Id-Type' => 0, 'Subscription-Id-Data' => "12025550100"}],
        'User-Equipment-Info' => [
            #{'User-Equipment-Info-Type' => 0,
              'User-Equipment-Info-Value' => <<16#0021436587092130:64>>}]}];
answer('AAR', Avps, Answer) ->
    spawn(fun() -> interfere(Avps) end),
    ['AAA' | Answer#{'Auth-Application-Id' => ?RX}].

interfere(#{'Session-Id' := Session, 'Origin-Host' := Host, 'Origin-Realm' := Realm}) ->
    Request = #{?ORIGIN, 'Session-Id' => Session, 'Destination-Host' => Host,
                'Destination-Realm' => Realm, 'Auth-Application-Id' => ?RX},
    ok = diameter:call(pcrf, rx, ['RAR' | Request#{'Specific-Action' => [6]}], [{timeout, 30000}]),
    ok = diameter:call(pcrf, rx, ['ASR' | Request#{'Abort-Cause' => 3}], [{timeout, 30000}]).

peer_up(_, _, State) -> io:format("peer up~n"), State.
peer_down(_, _, State) -> State.
pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
handle_answer(Packet, _, _, _) -> show(Packet).
handle_error(Reason, _, _, _) -> {error, Reason}.
