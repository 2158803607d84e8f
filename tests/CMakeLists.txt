pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET GLOBAL cmocka)

# Builds each test_*.c under the calling folder as one cmocka program, linked with the arguments.
function(lisfind_unit_tests)
  get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS test_*.c)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${folder}_${name} ${source})
    target_include_directories(${folder}_${name} PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    target_link_libraries(${folder}_${name} PRIVATE PkgConfig::CMOCKA ${ARGN})
    add_test(NAME ${folder}_${name} COMMAND ${folder}_${name})
  endforeach()
endfunction()

file(GLOB unit_lists CONFIGURE_DEPENDS unit/*/CMakeLists.txt)
foreach(list ${unit_lists})
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()

add_subdirectory(allocation)
add_subdirectory(fuzz)

# Other tests build and run these two. Here they meet the compiler's warnings and clang-tidy.
add_library(example OBJECT ${PROJECT_SOURCE_DIR}/deploy/example/find_lis.c release/caller.c)
target_link_libraries(example PRIVATE lisfind_core)
