pkg_check_modules(MNL REQUIRED IMPORTED_TARGET GLOBAL libmnl)
pkg_check_modules(MINIUPNPC REQUIRED IMPORTED_TARGET GLOBAL miniupnpc)
find_library(NATPMP_LIBRARY natpmp REQUIRED)

file(GLOB device_sources CONFIGURE_DEPENDS *.c network/*.c procedure/*.c wire/*.c)
add_library(lisfind_device STATIC ${device_sources})
target_include_directories(lisfind_device PRIVATE ..)
target_link_libraries(lisfind_device PUBLIC lisfind_held lisfind_core
                      PRIVATE PkgConfig::MINIUPNPC PkgConfig::MNL PkgConfig::ZLIB ${NATPMP_LIBRARY})
