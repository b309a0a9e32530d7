# Install config/dds_loopback.xml with a short heartbeat period.
#
# A large plan can overrun a receiver, which then loses small messages too and asks for them again
# only at the next heartbeat, by default 3 s later. The source cannot hold the setting: Fast DDS 2
# and 3 spell it differently, and each rejects a whole profile that has the other's spelling.

set(profile_source ${PROJECT_SOURCE_DIR}/config/dds_loopback.xml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profile_source})
file(READ ${profile_source} profile)

if("$ENV{ROS_DISTRO}" MATCHES "^(humble|iron|jazzy)$")
  set(heartbeat_period heartbeatPeriod)
elseif("$ENV{ROS_DISTRO}" MATCHES "^(kilted|lyrical)$")
  set(heartbeat_period heartbeat_period)
endif()
if(heartbeat_period)
  string(REPLACE "</profiles>" "
  <data_writer profile_name=\"prompt_repair\" is_default_profile=\"true\">
    <times>
      <${heartbeat_period}><sec>0</sec><nanosec>25000000</nanosec></${heartbeat_period}>
    </times>
  </data_writer>
</profiles>" profile "${profile}")
endif()

file(WRITE ${PROJECT_BINARY_DIR}/dds_loopback.xml "${profile}")
install(FILES ${PROJECT_BINARY_DIR}/dds_loopback.xml DESTINATION share/${PROJECT_NAME}/config)
