pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
add_library(neuromod_server STATIC ${sources})
target_link_libraries(neuromod_server
  PUBLIC neuromod_common_objects SQLite::SQLite3 PkgConfig::httplib PkgConfig::prometheus)

add_executable(neuromod-server main.cc)
target_link_libraries(neuromod-server PRIVATE neuromod_server neuromod_common)
