file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(cairn_state STATIC ${sources})
target_link_libraries(cairn_state PUBLIC cairn_core
                      PRIVATE PkgConfig::rocksdb PkgConfig::libarchive PkgConfig::libxxhash)
