file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_zone STATIC ${sources})
target_link_libraries(lisfind_zone PUBLIC lisfind_formats)
