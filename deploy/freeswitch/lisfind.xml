<!--
  UNTESTED: never run against FreeSWITCH.

  Sets lis_uri to the LIS of the caller's source address, or leaves it unset, and lets the dialplan
  go on. Put it before your emergency route. Needs mod_curl.
-->
<include>
  <extension name="lisfind" continue="true">
    <condition field="destination_number" expression="^(112|911|999)$">
      <!-- mod_curl waits for ever unless told otherwise, and counts in whole seconds. -->
      <action inline="true" application="set" data="curl_connect_timeout=1"/>
      <action inline="true" application="set" data="curl_timeout=1"/>
      <action inline="true" application="curl"
              data="http://127.0.0.1:7216/v1/lis/${network_addr}?format=text&amp;deadline_ms=400"/>
    </condition>
    <condition field="${curl_response_code}" expression="^200$">
      <action inline="true" application="set" data="lis_uri=${curl_response_data}"/>
    </condition>
  </extension>
</include>
