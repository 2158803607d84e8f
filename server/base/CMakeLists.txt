file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(lisfind_base STATIC ${sources})
target_include_directories(lisfind_base PUBLIC ..)
target_link_libraries(lisfind_base PUBLIC lisfind_core)
