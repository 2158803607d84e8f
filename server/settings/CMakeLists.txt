pkg_check_modules(INIH REQUIRED IMPORTED_TARGET GLOBAL inih)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_settings STATIC ${sources})
target_link_libraries(lisfind_settings PUBLIC lisfind_http lisfind_formats lisfind_log lisfind_held
                      PRIVATE PkgConfig::INIH)
