cmake_minimum_required(VERSION 3.25)
project(lisfind VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "Finds the Location Information Server of an IP address (RFC 7216, RFC 5986)")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(LISFIND_SERVER "Build `lisfind serve`, which needs h2o" ON)
option(LISFIND_TESTS "Build the tests" OFF)
option(LISFIND_FUZZ "With the tests, build the libFuzzer programs (needs clang)" OFF)
option(LISFIND_BENCH "Build the benchmark programs" OFF)
option(LISFIND_WERROR "Treat compiler warnings as errors" OFF)
set(LISFIND_SANITIZE "" CACHE STRING "Value for -fsanitize, such as address,undefined or thread")

if(NOT LISFIND_SERVER AND (LISFIND_TESTS OR LISFIND_BENCH))
  message(FATAL_ERROR "The tests and the benchmarks need the server: use -DLISFIND_SERVER=ON.")
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    -Wformat=2)
# A request to unroll a loop is only a hint.
add_compile_options($<$<C_COMPILER_ID:Clang>:-Wno-pass-failed>)
# Lets the compiler inline a public function inside the library, and call others without a stub.
add_compile_options(-fno-semantic-interposition -fno-plt)

include(CheckPIESupported)
check_pie_supported()
add_compile_options(-fstack-protector-strong -fstack-clash-protection)
add_link_options(LINKER:-z,relro,-z,now,-z,noexecstack,--as-needed)
if(NOT LISFIND_SANITIZE)
  add_compile_options("$<$<NOT:$<CONFIG:Debug>>:-U_FORTIFY_SOURCE;-D_FORTIFY_SOURCE=2>")
endif()

# Left out of test builds, where it would compile the library again for each test program.
if(NOT DEFINED CMAKE_INTERPROCEDURAL_OPTIMIZATION AND NOT LISFIND_TESTS AND NOT LISFIND_SANITIZE
   AND NOT CMAKE_BUILD_TYPE STREQUAL Debug)
  if(NOT DEFINED LISFIND_HAVE_LTO)
    include(CheckIPOSupported)
    check_ipo_supported(RESULT supported)
    set(LISFIND_HAVE_LTO ${supported} CACHE INTERNAL "Link-time optimisation works")
  endif()
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION ${LISFIND_HAVE_LTO})
endif()

if(LISFIND_WERROR)
  add_compile_options(-Werror)
endif()
if(LISFIND_SANITIZE)
  add_compile_options(-fsanitize=${LISFIND_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${LISFIND_SANITIZE})
endif()
if(LISFIND_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

add_subdirectory(lib)
add_subdirectory(server)
if(NOT LISFIND_SANITIZE)
  add_subdirectory(deploy/install)
endif()
if(LISFIND_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(LISFIND_BENCH)
  add_subdirectory(bench)
endif()
