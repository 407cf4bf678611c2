# The engine uses no library that must be linked, since a user's process loads it beside its own.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(neuromod_engine STATIC ${sources})
target_include_directories(neuromod_engine PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(neuromod_engine PUBLIC Eigen3::Eigen Threads::Threads
  PRIVATE $<TARGET_NAME_IF_EXISTS:found::Xbyak>)
target_compile_definitions(neuromod_engine PUBLIC EIGEN_DONT_VECTORIZE)
set_target_properties(neuromod_engine PROPERTIES POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden)
set_source_files_properties(cohort.cc file_agents.cc lanes.cc PROPERTIES COMPILE_OPTIONS -O3)
