file(GLOB service_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */service.c)
list(TRANSFORM service_files REPLACE "(.*)/service.c" "SERVICE(\\1)\n")
string(JOIN "" service_rows ${service_files})
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/services.def CONTENT "${service_rows}")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/daemon/main\\.c$")
add_library(cairn_daemon STATIC ${sources})
target_link_libraries(cairn_daemon PUBLIC cairn_state cairn_connectors
                      PRIVATE PkgConfig::libuv PkgConfig::inih PkgConfig::libsystemd ${HTTP_PARSER})

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/main.c)
  add_executable(cairnd main.c)
  target_link_libraries(cairnd PRIVATE cairn_daemon)
endif()
include(server/openapi.cmake OPTIONAL)
