# Makes the target h2o::h2o, from the system's h2o or else from Debian 12's packages. In that case
# LISFIND_PRIVATE_H2O names their folder, and the installed program carries the library with it.

function(refuse_h2o reason)
  message(FATAL_ERROR "${reason}
The server needs h2o 2.2.5 or 2.2.6, as a shared library on libuv. Do one of these:
  - Name the folder of such a libh2o.pc in PKG_CONFIG_PATH, and configure a new build folder.
  - On Debian, take Debian 12's from a mirror that has it, and run CMake again:
      deploy/fetch-h2o \"${private_h2o}\" [MIRROR]
  - Build all but `lisfind serve`, with -DLISFIND_SERVER=OFF.")
endfunction()

set(private_h2o ${PROJECT_BINARY_DIR}/h2o)
if(NOT EXISTS ${private_h2o})
  pkg_check_modules(H2O QUIET IMPORTED_TARGET libh2o)
  if(NOT H2O_FOUND)
    message(NOTICE "This system has no h2o. Taking Debian 12's through apt, into ${private_h2o}")
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/deploy/fetch-h2o ${private_h2o}
                    RESULT_VARIABLE failed)
    if(failed)
      refuse_h2o("No h2o was found, and none could be fetched.")
    endif()
  endif()
endif()

add_library(h2o::h2o INTERFACE IMPORTED GLOBAL)
if(EXISTS ${private_h2o})
  set(LISFIND_PRIVATE_H2O ${private_h2o} CACHE INTERNAL "")
  set(h2o_headers ${private_h2o}/include)
  target_include_directories(h2o::h2o INTERFACE ${h2o_headers})
  target_link_libraries(h2o::h2o INTERFACE ${private_h2o}/lib/libh2o.so)
else()
  unset(LISFIND_PRIVATE_H2O CACHE)
  # The adapter replaces some of h2o's functions through the dynamic linker.
  if(H2O_LINK_LIBRARIES MATCHES "libh2o\\.a")
    refuse_h2o("The h2o that was found is a static library.")
  endif()
  set(h2o_headers ${H2O_INCLUDE_DIRS} ${H2O_INCLUDEDIR})
  target_link_libraries(h2o::h2o INTERFACE PkgConfig::H2O)
endif()

# The adapter works round faults of these versions, and reaches into their structs.
find_file(h2o_version_header h2o/version.h HINTS ${h2o_headers} NO_CACHE)
if(NOT h2o_version_header)
  refuse_h2o("The h2o that was found has no h2o/version.h.")
endif()
file(STRINGS ${h2o_version_header} h2o_version REGEX "^#define H2O_VERSION ")
string(REGEX REPLACE ".*\"(.*)\".*" "\\1" h2o_version "${h2o_version}")
if(NOT h2o_version MATCHES "^2\\.2\\.[56]$")
  refuse_h2o("${h2o_version_header} is of h2o ${h2o_version}, which lisfind was not written for.")
endif()
