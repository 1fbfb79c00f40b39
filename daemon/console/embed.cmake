# Writes BUNDLE/assets.c, which defines console_assets from the files in BUNDLE and WEB.
# Each file is served under a name that holds its hash, so browsers may cache it for ever.

# The assembler reads the file itself, which is much faster than compiling an array.
function(embed symbol path name type)
  file(SIZE ${path} length)
  string(APPEND arrays "extern const unsigned char console_${symbol}[];\n"
         "__asm__(\".pushsection .rodata\\nconsole_${symbol}: .incbin \\\"${path}\\\"\\n.popsection\");\n")
  set(arrays "${arrays}" PARENT_SCOPE)
  set(rows "    {\"${name}\", \"${type}\", console_${symbol}, ${length}},\n${rows}" PARENT_SCOPE)
endfunction()

macro(embed_hashed symbol path extension type)
  file(SHA256 ${path} hash)
  string(SUBSTRING ${hash} 0 12 hash)
  set(${symbol} console-${hash}.${extension})
  embed(${symbol} ${path} ${${symbol}} "${type}")
endmacro()

embed_hashed(script ${BUNDLE}/main.js js "text/javascript; charset=utf-8")
embed_hashed(style ${BUNDLE}/style.css css "text/css; charset=utf-8")
embed_hashed(icon ${WEB}/icon.svg svg "image/svg+xml")
configure_file(${WEB}/index.html ${BUNDLE}/index.html @ONLY)
embed(page ${BUNDLE}/index.html "" "text/html; charset=utf-8")

file(WRITE ${BUNDLE}/assets.c "#include \"daemon/console/assets.h\"\n\n${arrays}\n"
     "const struct console_asset console_assets[] = {\n${rows}    {0},\n};\n")
