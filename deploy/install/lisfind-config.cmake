# find_package(lisfind) gives lisfind::lisfind, which brings libuv for the caller's loop, and the
# optional lisfind::lisfind_held and lisfind::lisfind_device.
if(NOT TARGET lisfind::lisfind)
  include(CMakeFindDependencyMacro)
  find_dependency(PkgConfig)
  pkg_check_modules(LISFIND_UV REQUIRED QUIET IMPORTED_TARGET libuv)
  include("${CMAKE_CURRENT_LIST_DIR}/lisfind-targets.cmake")
  target_link_libraries(lisfind::lisfind INTERFACE PkgConfig::LISFIND_UV)
endif()
