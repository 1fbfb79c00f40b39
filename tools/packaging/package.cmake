# What `cmake --install` and the Debian package hold, besides the files of systemd/.
include(GNUInstallDirs)

set(documents_dir ${PROJECT_BINARY_DIR}/documents)
set(documents cairn.1 cairn.conf.5 cairnd.8 cairn.bash _cairn copyright)
list(TRANSFORM documents PREPEND ${documents_dir}/)
file(MAKE_DIRECTORY ${documents_dir})

add_executable(describe ${CMAKE_CURRENT_LIST_DIR}/describe.c ${CMAKE_CURRENT_LIST_DIR}/manual.c
                        ${CMAKE_CURRENT_LIST_DIR}/completion_script.c)
target_link_libraries(describe PRIVATE cairn_tools cairn_daemon)
set_target_properties(describe PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${documents_dir})

add_custom_command(
  OUTPUT ${documents}
  COMMAND describe
  COMMAND ${CMAKE_CURRENT_LIST_DIR}/cairnd.8.sh $<TARGET_FILE:cairnd> ${PROJECT_VERSION} cairnd.8
  COMMAND gzip -9 --no-name --keep --force cairn.1 cairn.conf.5 cairnd.8
  COMMAND ${CMAKE_CURRENT_LIST_DIR}/copyright.sh ${PROJECT_BINARY_DIR}/daemon/console.json
          ${CAIRN_NODE_MODULES} copyright
  DEPENDS describe cairnd ${CMAKE_CURRENT_LIST_DIR}/cairnd.8.sh
          ${CMAKE_CURRENT_LIST_DIR}/copyright.sh
  WORKING_DIRECTORY ${documents_dir}
  VERBATIM)
add_custom_target(documents ALL DEPENDS ${documents})

install(TARGETS cairn cairnd)
install(FILES ${documents_dir}/cairn.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${documents_dir}/cairn.conf.5.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES ${documents_dir}/cairnd.8.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES ${documents_dir}/cairn.bash RENAME cairn
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
# zsh looks in a different folder under /usr, and the prefix is known only when installing.
install(CODE "
  set(folder site-functions)
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
    set(folder vendor-completions)
  endif()
  file(INSTALL \"${documents_dir}/_cairn\" DESTINATION \"\${CMAKE_INSTALL_PREFIX}/share/zsh/\${folder}\")")
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/docs)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(FILES ${documents_dir}/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
# Debian requires a maintainer, and that is whoever hands the package on.
set(CPACK_PACKAGE_CONTACT "Local build <root@localhost>" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "cairnd keeps a social graph live from Kafka or HTTP events, stores it in
RocksDB, and serves who-to-follow lists, PageRank and communities over HTTP.
cairn is its command-line client.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The unit reloads with procps's kill.
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "init-system-helpers, procps, systemd | systemd-standalone-sysusers | systemd-sysusers"
    CACHE STRING "What the package needs besides libraries")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS wordnet-base)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/debian/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
