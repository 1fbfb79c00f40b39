# Bundles web/ with Debian's esbuild, React and d3, and adds the result to the daemon.
find_program(ESBUILD esbuild REQUIRED)
find_path(CAIRN_NODE_MODULES react-dom/package.json PATHS /usr/share/nodejs REQUIRED
          DOC "The directory that holds the react and d3 modules")

set(web ${CMAKE_CURRENT_LIST_DIR}/web)
set(bundle ${CMAKE_CURRENT_BINARY_DIR}/console)
file(GLOB_RECURSE web_sources CONFIGURE_DEPENDS ${web}/*)
add_custom_command(
  OUTPUT ${bundle}/assets.c
  COMMAND ${CMAKE_COMMAND} -E env NODE_PATH=${CAIRN_NODE_MODULES}
          ${ESBUILD} ${web}/main.tsx ${web}/style.css --outdir=${bundle} --bundle --minify
          --target=es2020 --jsx=automatic --legal-comments=eof --log-level=warning
          --metafile=${bundle}.json
          "--define:process.env.NODE_ENV=\"production\""
  COMMAND ${CMAKE_COMMAND} -DWEB=${web} -DBUNDLE=${bundle} -P ${CMAKE_CURRENT_LIST_DIR}/embed.cmake
  DEPENDS ${web_sources} ${CMAKE_CURRENT_LIST_DIR}/embed.cmake
  COMMENT "Bundling the web console"
  VERBATIM)
target_sources(cairn_daemon PRIVATE ${bundle}/assets.c)
