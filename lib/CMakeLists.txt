pkg_check_modules(UV REQUIRED IMPORTED_TARGET GLOBAL libuv)
pkg_check_modules(CARES REQUIRED IMPORTED_TARGET GLOBAL libcares>=1.18)
# Newer versions deprecate calls whose replacements 1.18 lacks.
target_compile_definitions(PkgConfig::CARES INTERFACE CARES_NO_DEPRECATED)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)

file(GLOB core_sources CONFIGURE_DEPENDS
     *.c address/*.c asn/*.c base/*.c cache/*.c control/*.c discovery/*.c naptr/*.c resolver/*.c
     table/*.c)

# The program links this archive, so it runs from any prefix and inlines across the boundary.
add_library(lisfind_core STATIC ${core_sources})
target_include_directories(lisfind_core PUBLIC include PRIVATE .)
target_compile_definitions(lisfind_core PRIVATE LISFIND_VERSION="${PROJECT_VERSION}")
target_link_libraries(lisfind_core PUBLIC PkgConfig::UV Threads::Threads
                      PRIVATE PkgConfig::ZLIB)

# Optional parts with dependencies of their own, which a program that embeds the core does not link.
file(GLOB part_lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list ${part_lists})
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
