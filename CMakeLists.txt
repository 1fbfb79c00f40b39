cmake_minimum_required(VERSION 3.25)
project(cairn VERSION 0.2.0 LANGUAGES C
        DESCRIPTION "Live recommendations, ranks and communities for a social graph")

set(CMAKE_C_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Assertions stay on: they guard stored data, and none is in an inner loop.
set(CMAKE_C_FLAGS_RELEASE "-O2")

option(CAIRN_LIBRARY_ONLY "Build and install only libcairn, which needs no RocksDB or Kafka" OFF)
if(NOT CAIRN_LIBRARY_ONLY)
  enable_language(CXX)
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
endif()
option(CAIRN_TESTS "Build the tests" OFF)
option(CAIRN_WERROR "Treat warnings as errors" OFF)
set(CAIRN_SANITIZE "" CACHE STRING "For -fsanitize=, such as address,undefined or thread")

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wformat=2 -Wvla -Wundef -fno-math-errno
                    $<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes>
                    $<$<COMPILE_LANGUAGE:C>:-Wmissing-prototypes>
                    $<$<BOOL:${CAIRN_WERROR}>:-Werror>)
if(CAIRN_SANITIZE)
  add_compile_options(-fsanitize=${CAIRN_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -O1 -g1)
  add_link_options(-fsanitize=${CAIRN_SANITIZE})
else()
  add_compile_options(-fstack-protector-strong $<$<CONFIG:Release>:-D_FORTIFY_SOURCE=2>)
  add_link_options(LINKER:-z,relro,-z,now)
endif()
add_link_options(LINKER:--as-needed)
include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/generated)
file(CONFIGURE OUTPUT generated/version.h CONTENT "#define CAIRN_VERSION \"${PROJECT_VERSION}\"\n")

find_package(Threads REQUIRED)
find_package(PkgConfig)
foreach(module libutf8proc libxxhash)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(${module} IMPORTED_TARGET ${module})
  endif()
  if(NOT ${module}_FOUND)
    message(FATAL_ERROR "cairn needs pkg-config, and the headers of utf8proc and xxHash. "
            "It could not find ${module}. Install them, and try again:\n"
            "  Debian, Ubuntu:  apt-get install pkg-config libutf8proc-dev libxxhash-dev\n"
            "  Fedora:          dnf install pkgconf-pkg-config utf8proc-devel xxhash-devel\n"
            "  conda:           conda install -c conda-forge pkg-config libutf8proc xxhash\n")
  endif()
endforeach()
if(NOT CAIRN_LIBRARY_ONLY)
  foreach(module rocksdb libarchive rdkafka simdjson zlib libuv libsystemd libcurl)
    pkg_check_modules(${module} REQUIRED IMPORTED_TARGET ${module})
  endforeach()
  # RocksDB's file asks for C++17, which its C interface does not need.
  set_property(TARGET PkgConfig::rocksdb PROPERTY INTERFACE_COMPILE_OPTIONS "")
  find_library(HTTP_PARSER NAMES llhttp http_parser REQUIRED)
  if(HTTP_PARSER MATCHES llhttp)
    add_compile_definitions(HAVE_LLHTTP)
  endif()
endif()

add_subdirectory(core)
add_subdirectory(state)
add_subdirectory(tools/library)
if(CAIRN_LIBRARY_ONLY)
  return()
endif()
add_subdirectory(connectors)
add_subdirectory(daemon)
add_subdirectory(tools)
add_subdirectory(systemd)
include(tools/packaging/package.cmake)
if(CAIRN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
