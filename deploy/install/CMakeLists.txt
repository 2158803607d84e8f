# What `cmake --install` installs. No installed file names its prefix, so the tree can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# An h2o that the system lacks goes into a folder where only our program looks for it.
if(LISFIND_SERVER AND LISFIND_PRIVATE_H2O)
  file(REAL_PATH ${LISFIND_PRIVATE_H2O}/lib/libh2o.so h2o_library)
  install(FILES ${h2o_library} DESTINATION ${CMAKE_INSTALL_LIBDIR}/lisfind RENAME libh2o.so.0.13)
  install(FILES ${LISFIND_PRIVATE_H2O}/copyright TYPE DOC RENAME copyright.h2o)
  file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(lisfind PROPERTIES INSTALL_RPATH $ORIGIN/${to_libraries}/lisfind)
endif()

install(TARGETS lisfind)
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ../example TYPE DOC)

# Written by the program from its table of settings, so that they cannot fall behind it.
function(install_generated kind name destination)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/generated/${name})
  add_custom_command(OUTPUT ${file} DEPENDS lisfind COMMENT "Generating ${kind}"
                     COMMAND lisfind generate ${kind} > ${file})
  add_custom_target(lisfind_${kind} ALL DEPENDS ${file})
  install(FILES ${file} DESTINATION ${destination})
endfunction()

file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/generated)
install_generated(man lisfind.1 ${CMAKE_INSTALL_MANDIR}/man1)
install_generated(bash-completion lisfind ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install_generated(config lisfind.conf ${CMAKE_INSTALL_DATADIR}/lisfind)

# Outside /usr the pkg-config files add a run path, so that a program finds the libraries unaided.
# That is settled on installing, when the prefix is known.
set(pc_run_path @pc_run_path@)
install(CODE [[
  if(NOT CMAKE_INSTALL_PREFIX MATCHES "^/usr/?$")
    set(pc_run_path "-Wl,-rpath,\${libdir} ")
  endif()]])
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})

# Installs an archive's code as libNAME.so, with NAME.h and NAME.pc. It needs libuv's loop and the
# libraries named by the further arguments.
function(install_library name archive description)
  set(target ${name}_shared)
  list(TRANSFORM ARGN APPEND _shared OUTPUT_VARIABLE needed)
  add_library(${target} SHARED $<TARGET_OBJECTS:${archive}>)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} EXPORT_NAME ${name}
                        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                        LINKER_LANGUAGE C)
  if(needed)
    set_target_properties(${target} PROPERTIES INSTALL_RPATH $ORIGIN)
  endif()
  # The archive comes last, so it adds only its dependencies and the helpers that none exports.
  target_link_libraries(${target} PUBLIC ${needed} PRIVATE ${archive})
  target_link_options(${target} PRIVATE LINKER:--no-undefined,--exclude-libs,ALL)
  install(TARGETS ${target} EXPORT lisfind-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(FILES ${PROJECT_SOURCE_DIR}/lib/include/${name}.h TYPE INCLUDE)

  set(pc_file ${CMAKE_CURRENT_BINARY_DIR}/${name}.pc)
  string(JOIN " " pc_requires ${ARGN} libuv)
  configure_file(library.pc.in ${pc_file}.in @ONLY)
  install(CODE "configure_file(\"${pc_file}.in\" \"${pc_file}\" @ONLY)")
  install(FILES ${pc_file} DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

install_library(lisfind lisfind_core "${PROJECT_DESCRIPTION}")
install(FILES ${PROJECT_SOURCE_DIR}/lib/include/lisfind_asn.h TYPE INCLUDE)
install_library(lisfind_held lisfind_held "Verifies a LIS by HELD (RFC 5985)" lisfind)
install_library(lisfind_device lisfind_device "Finds the LIS of this machine (RFC 5986)"
                lisfind_held lisfind)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/lisfind)
write_basic_package_version_file(lisfind-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT lisfind-targets NAMESPACE lisfind:: DESTINATION ${package_directory})
install(FILES lisfind-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/lisfind-config-version.cmake
        DESTINATION ${package_directory})
