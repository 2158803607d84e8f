pkg_check_modules(HTTP_DEPENDENCIES REQUIRED IMPORTED_TARGET GLOBAL libuv>=1.44 openssl>=3)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
if(LISFIND_SERVER)
  include(h2o.cmake)
  set(engine h2o::h2o)
else()
  # The rest is still built, as `lisfind check` reads the server's tokens and certificates.
  list(FILTER sources EXCLUDE REGEX "/adapter/[^/]*$")
endif()
add_library(lisfind_http STATIC ${sources})
target_include_directories(lisfind_http SYSTEM PRIVATE adapter/include)
target_link_libraries(lisfind_http
                      PUBLIC lisfind_jobs lisfind_held lisfind_metrics lisfind_log
                      PRIVATE lisfind_web ${engine} PkgConfig::HTTP_DEPENDENCIES)
