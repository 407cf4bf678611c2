cmake_minimum_required(VERSION 3.25)
project(neuromod VERSION 0.1.0 LANGUAGES NONE
  DESCRIPTION "Distributed evolution of neural networks that learn through neuromodulation")
if(SKBUILD)
  include(deploy/cmake/wheel.cmake)
  return()
endif()
enable_language(C CXX)

option(NEUROMOD_TESTS "Build the tests and benchmarks" ON)
option(NEUROMOD_WERROR "Treat warnings as errors" OFF)
option(NEUROMOD_SANITIZE "Build with ASan and UBSan" OFF)

include(deploy/cmake/toolchain.cmake)
include(deploy/cmake/dependencies.cmake)
include(deploy/cmake/embed.cmake)
include(deploy/cmake/folders.cmake)

# Each folder links only the folders it may depend on:
#   proto <- common <- server                  <- client
#                   <- common/models <- worker <-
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
