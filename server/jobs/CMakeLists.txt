file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_jobs STATIC ${sources})
target_link_libraries(lisfind_jobs PUBLIC lisfind_formats PRIVATE lisfind_held)
