file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS *.c)
if(LISFIND_SERVER)
  pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET GLOBAL libsystemd)
  set(systemd PkgConfig::SYSTEMD)
  list(FILTER cli_sources EXCLUDE REGEX "/no_server\\.c$")
else()
  list(FILTER cli_sources EXCLUDE REGEX "/serve/[^/]*$")
endif()
add_library(lisfind_cli STATIC ${cli_sources})
target_include_directories(lisfind_cli PUBLIC ..)
target_link_libraries(lisfind_cli
                      PUBLIC lisfind_http lisfind_jobs lisfind_formats lisfind_metrics lisfind_log
                             lisfind_settings lisfind_held lisfind_core
                      PRIVATE lisfind_zone lisfind_device ${systemd})
