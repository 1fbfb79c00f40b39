# Images need no RocksDB, so that the Python package can do without it.
set(image_sources ${CMAKE_CURRENT_SOURCE_DIR}/directory.c ${CMAKE_CURRENT_SOURCE_DIR}/image.c)
add_library(cairn_image STATIC ${image_sources})
target_link_libraries(cairn_image PUBLIC cairn_core)

if(TARGET PkgConfig::rocksdb)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
  list(REMOVE_ITEM sources ${image_sources})
  add_library(cairn_state STATIC ${sources})
  target_link_libraries(cairn_state PUBLIC cairn_image
                        PRIVATE PkgConfig::rocksdb PkgConfig::libarchive PkgConfig::libxxhash)
endif()
