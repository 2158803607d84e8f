file(GLOB files CONFIGURE_DEPENDS page/* openapi.json)
set(table ${CMAKE_CURRENT_BINARY_DIR}/web_files.inc)
add_custom_command(OUTPUT ${table}
                   COMMAND ${CMAKE_COMMAND} "-DFILES=${files}" -DOUTPUT=${table}
                           -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
                   DEPENDS ${files} embed.cmake
                   COMMENT "Embedding the page and the OpenAPI document"
                   VERBATIM)

add_library(lisfind_web STATIC web.c ${table})
target_include_directories(lisfind_web PUBLIC .. PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
