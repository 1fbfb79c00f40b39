file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(cairn_core STATIC ${sources})
target_link_libraries(cairn_core PUBLIC Threads::Threads m
                      PRIVATE PkgConfig::libutf8proc PkgConfig::libxxhash)
