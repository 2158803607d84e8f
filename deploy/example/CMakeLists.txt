cmake_minimum_required(VERSION 3.16)
project(find_lis C)

find_package(lisfind 1.0 REQUIRED)
add_executable(find_lis find_lis.c)
target_link_libraries(find_lis PRIVATE lisfind::lisfind)
