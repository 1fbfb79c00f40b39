pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

file(GLOB sources CONFIGURE_DEPENDS support/*.c reference/*.c)
add_library(cairn_test_support STATIC ${sources})
target_link_libraries(cairn_test_support PUBLIC cairn_tools cairn_daemon PkgConfig::cmocka)

# One program per file, labelled with its folder. The threaded ones also run under TSan.
foreach(kind unit threaded)
  add_custom_target(${kind}_tests)
  file(GLOB tests CONFIGURE_DEPENDS ${kind}/*_test.c)
  foreach(source ${tests})
    cmake_path(GET source STEM name)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE cairn_test_support)
    add_dependencies(${kind}_tests ${name})
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES LABELS ${kind} TIMEOUT 300)
  endforeach()
endforeach()

# Each fuzz target needs clang, and CAIRN_SANITIZE=fuzzer-no-link,address,undefined.
if(CAIRN_SANITIZE MATCHES fuzzer)
  file(GLOB targets CONFIGURE_DEPENDS fuzz/*_fuzz.c)
  add_custom_target(fuzzers)
  foreach(source ${targets})
    cmake_path(GET source STEM name)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE cairn_tools cairn_daemon)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  endforeach()
endif()

# The fault tests preload these into the daemon.
foreach(name sync_marks stuck_destroy)
  add_library(${name} MODULE fault/${name}.c)
  add_dependencies(cairnd ${name})
endforeach()

if(CAIRN_SANITIZE MATCHES thread)
  add_library(tsan_support OBJECT sanitize/tsan_support.c)
  get_property(tests DIRECTORY PROPERTY TESTS)
  foreach(program cairn cairnd ${tests})
    target_link_libraries(${program} PRIVATE tsan_support)
    # libtsan looks the suppressions up by name.
    set_property(TARGET ${program} PROPERTY ENABLE_EXPORTS ON)
  endforeach()
endif()
