cmake_minimum_required(VERSION 3.21)
project(far_field LANGUAGES C)

find_package(fewfield REQUIRED)
add_executable(far_field far_field.c)
target_compile_features(far_field PRIVATE c_std_99)
target_link_libraries(far_field PRIVATE fewfield::fewfield)
