add_library(lisfind_log STATIC log.c record.c)
target_include_directories(lisfind_log PUBLIC ..)
target_link_libraries(lisfind_log PUBLIC Threads::Threads)
