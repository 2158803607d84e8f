pkg_check_modules(H2O REQUIRED IMPORTED_TARGET GLOBAL libh2o)
pkg_check_modules(HTTP_DEPENDENCIES REQUIRED IMPORTED_TARGET GLOBAL libuv>=1.44 openssl>=3)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_http STATIC ${sources})
target_link_libraries(lisfind_http
                      PUBLIC lisfind_jobs lisfind_held lisfind_metrics lisfind_log
                      PRIVATE lisfind_web PkgConfig::H2O PkgConfig::HTTP_DEPENDENCIES)
