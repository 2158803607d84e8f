pkg_check_modules(CURL REQUIRED IMPORTED_TARGET GLOBAL libcurl>=7.85)
pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET GLOBAL expat)
pkg_check_modules(HELD_CRYPTO REQUIRED IMPORTED_TARGET GLOBAL libcrypto)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_held STATIC ${sources})
target_include_directories(lisfind_held PRIVATE ..)
target_link_libraries(lisfind_held PUBLIC lisfind_core
                      PRIVATE PkgConfig::CURL PkgConfig::EXPAT PkgConfig::CARES PkgConfig::HELD_CRYPTO)
