# Runs at install time, since only then is the prefix known that the unit must name.
get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
if(prefix MATCHES "^/(usr|usr/local)?$")
  set(config_directory /etc/cairn)
else()
  set(config_directory "${prefix}/etc/cairn")
endif()
set(CAIRND "${prefix}/bin/cairnd")
set(CAIRN_CONF "${config_directory}/cairn.conf")

set(unit "${prefix}/lib/systemd/system/cairnd.service")
message(STATUS "Installing: $ENV{DESTDIR}${unit}")
configure_file("${CMAKE_CURRENT_LIST_DIR}/cairnd.service.in" "$ENV{DESTDIR}${unit}"
               @ONLY NO_SOURCE_PERMISSIONS)
list(APPEND CMAKE_INSTALL_MANIFEST_FILES "${unit}")

if(EXISTS "$ENV{DESTDIR}${CAIRN_CONF}")
  message(STATUS "Keeping: $ENV{DESTDIR}${CAIRN_CONF}")
else()
  file(INSTALL "${CMAKE_CURRENT_LIST_DIR}/cairn.conf" DESTINATION "${config_directory}")
endif()
