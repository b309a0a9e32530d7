cmake_minimum_required(VERSION 3.20)
project(rubik_planner)

option(RUBIK_PLANNER_FETCH_NUMBA "Install a private numba if the system's will not do" ON)
option(RUBIK_PLANNER_COMPILE_KERNELS "Compile the solvers' kernels into the install" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(message_packages action_msgs builtin_interfaces geometry_msgs nav_msgs std_msgs)
foreach(package ${message_packages})
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${message_packages})

# CMake refuses to export numpy's include folder from a virtual environment inside the checkout.
set(python_support ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${python_support})
  get_target_property(includes ${python_support} INTERFACE_INCLUDE_DIRECTORIES)
  if(includes)
    set_target_properties(${python_support} PROPERTIES
      INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${includes}>")
  endif()
endif()

install(DIRECTORY scripts/nodes/ DESTINATION lib/${PROJECT_NAME} USE_SOURCE_PERMISSIONS)
file(GLOB simulations CONFIGURE_DEPENDS examples/simulated_*.py)
install(PROGRAMS ${simulations} DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/nodes/rubik-planner DESTINATION bin)
install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME}
  USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE PATTERN dds_loopback.xml EXCLUDE)
include(cmake/dds_profile.cmake)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # The time allows for compiling every kernel.
  ament_add_pytest_test(suite test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} TIMEOUT 1800)
  # Without launch_testing, the suite above reports the launch tests as skipped.
  execute_process(COMMAND "${Python3_EXECUTABLE}" -c "import launch_testing"
    RESULT_VARIABLE no_launch_testing OUTPUT_QUIET ERROR_QUIET)
  if(NOT no_launch_testing)
    ament_add_pytest_test(launch test/ros/test_launch.py
      WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} TIMEOUT 1800 ENV "PYTEST_ADDOPTS=-plaunch_testing")
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# The generator installs a Python package of this name too, with an empty __init__.py. Since Lyrical
# it does so within ament_package(), so our code is laid over it only now.
install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND
  \"${Python3_EXECUTABLE}\" \"${PROJECT_SOURCE_DIR}/cmake/install_python.py\"
  \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}/${PROJECT_NAME}\"
  $<$<BOOL:${AMENT_CMAKE_SYMLINK_INSTALL}>:--symlink>
  $<$<BOOL:${RUBIK_PLANNER_FETCH_NUMBA}>:--fetch-numba>
  $<$<BOOL:${RUBIK_PLANNER_COMPILE_KERNELS}>:--compile-kernels>)")
