pkg_check_modules(avro REQUIRED IMPORTED_TARGET avro-c)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c *.cpp)
add_library(cairn_connectors STATIC ${sources})
target_link_libraries(cairn_connectors PUBLIC cairn_core
                      PRIVATE PkgConfig::avro PkgConfig::libcurl PkgConfig::rdkafka
                              PkgConfig::simdjson PkgConfig::zlib)
