cmake_minimum_required(VERSION 3.25)
project(neuromod VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Distributed evolution of neural networks that learn through neuromodulation")

option(NEUROMOD_TESTS "Build the tests and benchmarks" ON)
option(NEUROMOD_WERROR "Treat warnings as errors" OFF)
option(NEUROMOD_SANITIZE "Build with ASan and UBSan" OFF)

include(deploy/cmake/toolchain.cmake)
include(deploy/cmake/embed.cmake)
include(deploy/cmake/folders.cmake)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Protobuf REQUIRED)  # Debian ships no CONFIG package for it.
find_package(absl REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(OpenSSL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(hwy REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)

# Each folder links only the folders it may depend on:
#   proto <- common <- server <- client
#                   <- worker <-
add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(server)
add_subdirectory(worker)
add_subdirectory(client)
include(deploy/cmake/packaging.cmake)
if(NEUROMOD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(deploy/cmake/sdk.cmake)
