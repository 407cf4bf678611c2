set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

file(GLOB support CONFIGURE_DEPENDS support/*.cc)
add_library(test_support STATIC ${support})
target_precompile_headers(test_support REUSE_FROM neuromod_libraries)
target_link_libraries(test_support PUBLIC neuromod_models GTest::gmock)
target_compile_definitions(test_support PRIVATE NEUROMOD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# Each folder that holds *_test.cc files is one program: worker/t_maze/ is worker_t_maze_test.
set(worker_libraries neuromod_worker)
set(server_libraries neuromod_server)
set(simulation_libraries neuromod_server neuromod_worker)
set(client_libraries neuromod_client)
file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cc)
foreach(test IN LISTS tests)
  get_filename_component(folder ${test} DIRECTORY)
  string(REPLACE "/" "_" program ${folder}_test)
  if(NOT TARGET ${program})
    string(REGEX MATCH "^[a-z]+" layer ${folder})
    add_executable(${program})
    target_link_libraries(${program} PRIVATE ${${layer}_libraries} test_support
      GTest::gmock_main)
    target_compile_options(${program} PRIVATE -O1)
    set_target_properties(${program} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_precompile_headers(${program} REUSE_FROM neuromod_libraries)
    add_test(NAME ${program} COMMAND ${program})
    # As in support/needs.py, a skip must name what is lacking, and only these two are expected.
    set_tests_properties(${program} PROPERTIES
      FAIL_REGULAR_EXPRESSION ": Skipped\n([^l]|l[^a]|lacks [^fc])")
  endif()
  target_sources(${program} PRIVATE ${test})
endforeach()

target_sources(simulation_test PRIVATE simulation/disk.cc simulation/fleet.cc simulation/world.cc)

# Tasks that use only the public header, for tests and benchmarks to offer with --task.
foreach(task tasks/suite ../docs/examples/bandit/bandit ../docs/examples/cues/cues)
  get_filename_component(program ${task} NAME)
  add_executable(${program} ${task}.cc)
  target_include_directories(${program} PRIVATE ${PROJECT_SOURCE_DIR} ../worker/sdk)
endforeach()
target_sources(suite PRIVATE ../common/numeric/exact.cc)

# bench/NAME_bench.cc is one program. Its plain baseline, bench/NAME_baseline.cc if it has one, gets
# the flags that a researcher would use on their own machine.
add_custom_target(benchmarks)
file(GLOB benchmarks CONFIGURE_DEPENDS bench/*_bench.cc)
foreach(benchmark IN LISTS benchmarks)
  get_filename_component(program ${benchmark} NAME_WE)
  string(REGEX REPLACE "_bench\\.cc$" "_baseline.cc" baseline ${benchmark})
  add_executable(${program} EXCLUDE_FROM_ALL ${benchmark})
  if(EXISTS ${baseline})
    target_sources(${program} PRIVATE ${baseline})
    set_source_files_properties(${baseline} PROPERTIES
      COMPILE_OPTIONS "-O3;-march=native;-ffp-contract=fast" SKIP_PRECOMPILE_HEADERS ON)
  endif()
  target_link_libraries(${program} PRIVATE neuromod_worker test_support)
  target_precompile_headers(${program} REUSE_FROM neuromod_libraries)
  add_dependencies(benchmarks ${program})
endforeach()

add_executable(stand_ins EXCLUDE_FROM_ALL bench/stand_ins.cc)
add_dependencies(benchmarks stand_ins)
target_link_libraries(stand_ins PRIVATE neuromod_server test_support)
target_precompile_headers(stand_ins REUSE_FROM neuromod_libraries)

add_executable(brain_steps EXCLUDE_FROM_ALL bench/brain_steps.cc)
add_dependencies(benchmarks brain_steps)
target_link_libraries(brain_steps PRIVATE test_support)
target_precompile_headers(brain_steps REUSE_FROM neuromod_libraries)

target_include_directories(layered_bench PRIVATE ../worker/sdk)
target_link_libraries(strategy_bench PRIVATE neuromod_server)
# The Developmental Network is timed in steps of the T-maze's baseline.
target_sources(developmental_bench PRIVATE bench/t_maze_baseline.cc)

# What tests/lint.sh passes to the compiler.
file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/lint/flags CONTENT
  "-std=c++20 -DNDEBUG -I. -Iworker/sdk -isystem ${PROJECT_BINARY_DIR}/generated -Wthread-safety \
-isystem $<JOIN:$<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>, -isystem > \
-DNEUROMOD_VERSION=\"\" -DNEUROMOD_SOURCE_DIR=\"\" -DHWY_COMPILE_ONLY_STATIC \
-D$<JOIN:$<FILTER:$<TARGET_PROPERTY:neuromod_worker_objects,COMPILE_DEFINITIONS>,EXCLUDE,ALL_ATTAINABLE>, -D>\n")
