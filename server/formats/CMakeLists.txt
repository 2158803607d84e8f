pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET GLOBAL yajl)
pkg_check_modules(MAXMINDDB REQUIRED IMPORTED_TARGET GLOBAL libmaxminddb)
pkg_check_modules(FORMATS_ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_formats STATIC ${sources})
target_include_directories(lisfind_formats PUBLIC ..)
target_link_libraries(lisfind_formats PUBLIC lisfind_base PkgConfig::FORMATS_ZLIB
                      PRIVATE PkgConfig::YAJL PkgConfig::MAXMINDDB)
