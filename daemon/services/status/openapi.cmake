# Embeds the API's description, as the bytes of an array's initialiser.
set(openapi_file ${PROJECT_SOURCE_DIR}/docs/openapi.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${openapi_file})
file(READ ${openapi_file} openapi_bytes HEX)
string(REGEX REPLACE "(..)" "0x\\1," openapi_bytes ${openapi_bytes})
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/openapi.inc CONTENT "${openapi_bytes}\n")
