file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/daemon/process/(main|allocator)\\.c$")
add_library(cairn_daemon STATIC ${sources})
target_link_libraries(cairn_daemon PUBLIC cairn_state cairn_connectors
                      PRIVATE PkgConfig::libuv PkgConfig::libsystemd ${HTTP_PARSER})

# The sanitizers bring an allocator of their own.
add_library(cairn_allocator INTERFACE)
if(NOT CAIRN_SANITIZE)
  pkg_check_modules(jemalloc REQUIRED IMPORTED_TARGET GLOBAL jemalloc)
  target_sources(cairn_allocator INTERFACE process/allocator.c)
  target_link_libraries(cairn_allocator INTERFACE PkgConfig::jemalloc)
endif()

add_executable(cairnd process/main.c)
target_link_libraries(cairnd PRIVATE cairn_allocator cairn_daemon)
include(console/console.cmake)
include(services/status/openapi.cmake)
