# What `cmake --install` installs. No installed file names its prefix, so the tree can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS lisfind)
install(FILES ${PROJECT_SOURCE_DIR}/lib/include/lisfind.h TYPE INCLUDE)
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

add_library(lisfind_shared SHARED $<TARGET_OBJECTS:lisfind_core>)
set_target_properties(lisfind_shared PROPERTIES OUTPUT_NAME lisfind EXPORT_NAME lisfind
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      LINKER_LANGUAGE C)
add_dependencies(lisfind_shared lisfind_core)
target_link_libraries(lisfind_shared PRIVATE $<TARGET_PROPERTY:lisfind_core,LINK_LIBRARIES>)
target_link_options(lisfind_shared PRIVATE LINKER:--no-undefined)
install(TARGETS lisfind_shared EXPORT lisfind-targets
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/lisfind)
write_basic_package_version_file(lisfind-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT lisfind-targets NAMESPACE lisfind:: DESTINATION ${package_directory})
install(FILES lisfind-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/lisfind-config-version.cmake
        DESTINATION ${package_directory})

# Outside /usr the pkg-config file adds a run path, so that a program finds the library unaided.
# That is settled on installing, when the prefix is known.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(pc_file ${CMAKE_CURRENT_BINARY_DIR}/lisfind.pc)
set(pc_run_path @pc_run_path@)
configure_file(lisfind.pc.in ${pc_file}.in @ONLY)
install(CODE [[
  if(NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    set(pc_run_path "-Wl,-rpath,\${libdir} ")
  endif()]])
install(CODE "configure_file(\"${pc_file}.in\" \"${pc_file}\" @ONLY)")
install(FILES ${pc_file} DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
