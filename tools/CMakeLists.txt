file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/client/main\\.c$|/tools/(bench|library|packaging)/")
add_library(cairn_tools STATIC ${sources})
target_link_libraries(cairn_tools PUBLIC cairn_state cairn_connectors PRIVATE PkgConfig::libcurl)

add_executable(cairn client/main.c)
target_link_libraries(cairn PRIVATE cairn_tools)

# Benchmark programs are built on request: cmake --build build --target bench_NAME
file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.c)
add_custom_target(benchmarks)
foreach(source ${benchmarks})
  cmake_path(GET source STEM name)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(bench_${name} PRIVATE cairn_allocator cairn_tools PkgConfig::rdkafka)
  add_dependencies(benchmarks bench_${name})
endforeach()
