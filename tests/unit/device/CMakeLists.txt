add_library(device_test_world STATIC scripted_world.c)
target_include_directories(device_test_world PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(device_test_world PUBLIC lisfind_device PkgConfig::CMOCKA)

lisfind_unit_tests(device_test_world)
