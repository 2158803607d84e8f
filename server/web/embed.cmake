# Writes OUTPUT: the C table of FILES, each served at "/" plus its name (index.html at "/").
# Run as: cmake -DFILES=a;b -DOUTPUT=web_files.inc -P embed.cmake

set(type.css "text/css; charset=utf-8")
set(type.html "text/html; charset=utf-8")
set(type.js "text/javascript; charset=utf-8")
set(type.json "application/json")
set(type.svg "image/svg+xml")

foreach(file IN LISTS FILES)
  get_filename_component(name ${file} NAME)
  get_filename_component(extension ${file} LAST_EXT)
  if(NOT DEFINED type${extension})
    message(FATAL_ERROR "No content type is known for ${file}")
  endif()
  string(MAKE_C_IDENTIFIER ${name} array)
  string(REPLACE "index.html" "" path "/${name}")
  file(SHA256 ${file} digest)
  string(SUBSTRING ${digest} 0 16 digest)
  file(READ ${file} hex HEX)
  string(REGEX REPLACE ".." "0x\\0," bytes "${hex}")
  string(APPEND arrays "static const unsigned char ${array}[] = {${bytes}};\n")
  string(APPEND rows
         "    {\"${path}\", \"${type${extension}}\", \"\\\"${digest}\\\"\", ${array}, sizeof ${array}},\n")
endforeach()

file(WRITE ${OUTPUT} "${arrays}static const web_file files[] = {\n${rows}};\n")
