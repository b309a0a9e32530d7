<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile that keeps all traffic on this machine. See docs/launch.md.
     The install adds a short heartbeat period to its copy. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback_udp</transport_id>
      <type>UDPv4</type>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
      <!-- The number of processes that can find each other without multicast. -->
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>shared_memory</transport_id>
      <type>SHM</type>
      <!-- Room for a plan of up to 32 MB in one piece. -->
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>

  <participant profile_name="loopback_only" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>loopback_udp</transport_id>
        <transport_id>shared_memory</transport_id>
      </userTransports>
      <builtin>
        <!-- Naming a unicast locator and the peers turns multicast discovery off. -->
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
    </rtps>
  </participant>
</profiles>
