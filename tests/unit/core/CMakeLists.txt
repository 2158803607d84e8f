file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(core_test_support STATIC ${support_sources})
target_include_directories(core_test_support PUBLIC support ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(core_test_support PUBLIC lisfind_core PkgConfig::CMOCKA)

lisfind_unit_tests(core_test_support)
target_compile_definitions(core_test_snapshot PRIVATE
                           SAVED_CACHES="${PROJECT_SOURCE_DIR}/tests/fuzz/seeds/snapshot")
