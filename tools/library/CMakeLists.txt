# libcairn.so. Of the connectors it takes only the settings, which need no further library.
file(GLOB sources CONFIGURE_DEPENDS *.c)
set(connectors ${PROJECT_SOURCE_DIR}/connectors)
file(GLOB settings CONFIGURE_DEPENDS ${connectors}/config/*.c ${connectors}/taxonomy/*.c
     ${connectors}/text/*.c)
foreach(subject communities filter landmarks rank recommend store)
  list(APPEND settings ${connectors}/settings/${subject}.c)
endforeach()
add_library(cairn_library SHARED ${sources} ${settings})

set(parts cairn_image cairn_core)
# Hidden, so that calls within them cost what they do in a program.
set_target_properties(${parts} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_link_libraries(cairn_library PRIVATE ${parts})
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(cairn_library PRIVATE LINKER:--version-script=${exports})
if(NOT CAIRN_SANITIZE)
  target_link_options(cairn_library PRIVATE LINKER:--no-undefined)
endif()
set_target_properties(cairn_library PROPERTIES OUTPUT_NAME cairn LINK_DEPENDS ${exports}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

if(SKBUILD)
  install(TARGETS cairn_library LIBRARY DESTINATION cairn)
  # spark-submit takes only a file whose name ends in .py.
  install(PROGRAMS ../python/cairn-spark.py DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  set_target_properties(cairn_library PROPERTIES SOVERSION 1)
  if(CAIRN_LIBRARY_ONLY)
    include(GNUInstallDirs)
    install(TARGETS cairn_library)
    install(FILES cairn.h TYPE INCLUDE)
  endif()
endif()
