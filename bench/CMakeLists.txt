pkg_check_modules(BENCH_OPENSSL REQUIRED IMPORTED_TARGET openssl)
find_library(BENCH_HTTP_PARSER http_parser REQUIRED)

add_library(bench_world STATIC common/support.c world/world.c)
target_include_directories(bench_world PUBLIC .)

function(bench_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program "" "" LINK)
  add_executable(bench_${name} ${program_UNPARSED_ARGUMENTS})
  target_link_libraries(bench_${name} PRIVATE bench_world ${program_LINK})
  # The baselines get lisfind's allocator. With link-time optimisation, --as-needed would drop it.
  if(TARGET PkgConfig::JEMALLOC)
    target_link_libraries(bench_${name} PRIVATE
                          -Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state)
  endif()
  add_dependencies(bench_programs bench_${name})
endfunction()

add_custom_target(bench_programs)
bench_program(zones world/zones.c)
bench_program(relay world/relay.c)
bench_program(wire world/wire.c)
bench_program(load load/main.c load/check.c load/connection.c load/request.c
              LINK ${BENCH_HTTP_PARSER} PkgConfig::BENCH_OPENSSL m)
bench_program(h2o baselines/h2o.c LINK h2o::h2o PkgConfig::BENCH_OPENSSL PkgConfig::UV)
bench_program(ares baselines/ares.c LINK PkgConfig::CARES)
bench_program(hot_path hot_path/main.c hot_path/caller.c LINK lisfind_core)
