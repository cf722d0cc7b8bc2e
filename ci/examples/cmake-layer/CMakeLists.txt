cmake_minimum_required(VERSION 3.19)
project(submit_log C)

find_path(VULKAN_HEADERS vulkan/vk_layer.h HINTS "$ENV{VULKAN_SDK}/include" REQUIRED)
find_package(Threads REQUIRED)
add_library(submit_log MODULE layer.c)
target_include_directories(submit_log SYSTEM PRIVATE "${VULKAN_HEADERS}")
target_link_libraries(submit_log PRIVATE Threads::Threads)
file(GENERATE OUTPUT "$<TARGET_FILE_DIR:submit_log>/layer.json" INPUT layer.json.in)

enable_testing()
find_program(VKPROC vkproc REQUIRED)
add_test(NAME vkproc COMMAND "${VKPROC}" -q --under-test layer
    --layer "$<TARGET_FILE_DIR:submit_log>/layer.json"
    --expectations "${CMAKE_CURRENT_SOURCE_DIR}/expectations.toml")
