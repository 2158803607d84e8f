pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET GLOBAL yajl)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_formats STATIC ${sources})
target_include_directories(lisfind_formats PUBLIC ..)
target_link_libraries(lisfind_formats PUBLIC lisfind_base PRIVATE PkgConfig::YAJL)
