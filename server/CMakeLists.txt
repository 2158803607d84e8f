include_directories(${CMAKE_CURRENT_SOURCE_DIR})

file(GLOB part_lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list ${part_lists})
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()

add_executable(lisfind main.c)
set_target_properties(lisfind PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(lisfind PRIVATE lisfind_cli)

# The sanitizers bring an allocator of their own.
if(NOT LISFIND_SANITIZE)
  pkg_check_modules(JEMALLOC REQUIRED IMPORTED_TARGET GLOBAL jemalloc)
  # With link-time optimisation the linker sees no call to malloc, and would drop it as unneeded.
  target_link_options(lisfind PRIVATE
                      LINKER:--push-state,--no-as-needed,${JEMALLOC_LINK_LIBRARIES},--pop-state)
endif()
