# A test is named by its target, so that CMAKE_CROSSCOMPILING_EMULATOR runs it.
add_executable(test_kernels test_kernels.cpp)
target_link_libraries(test_kernels PRIVATE fewfield_kernels)
add_test(NAME kernels COMMAND test_kernels)
