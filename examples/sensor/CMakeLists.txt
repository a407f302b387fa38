cmake_minimum_required(VERSION 3.18)
project(sensor C)

find_package(dmog 0.1 REQUIRED)
find_package(Threads REQUIRED)
find_library(PCAP pcap REQUIRED)
add_compile_options(-Wall -Wextra -Werror)

add_executable(sensor sensor.c)
target_link_libraries(sensor PRIVATE dmog::dmog ${PCAP} Threads::Threads)

add_executable(sensor-static sensor.c)
target_link_libraries(sensor-static PRIVATE dmog::dmog_static ${PCAP} Threads::Threads)
