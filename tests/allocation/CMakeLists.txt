# The program behind tests/e2e/test_allocation_failures.py.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(failing_allocations ${sources})
target_link_libraries(failing_allocations PRIVATE lisfind_device lisfind_held lisfind_core
                      PkgConfig::EXPAT)
foreach(function malloc calloc realloc reallocarray aligned_alloc strdup strndup XML_ParserCreateNS)
  target_link_options(failing_allocations PRIVATE LINKER:--wrap=${function})
endforeach()
