pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/(main|search/[a-z_]+)\\.cc$")
add_library(neuromod_server STATIC ${sources})
neuromod_compile_by_folder(neuromod_server)
target_link_libraries(neuromod_server
  PUBLIC neuromod_common_objects SQLite::SQLite3 PkgConfig::httplib PkgConfig::prometheus)

# Searches only register themselves, so a static library would leave them out.
file(GLOB searches CONFIGURE_DEPENDS search/*.cc)
add_library(neuromod_search OBJECT ${searches})
neuromod_compile_by_folder(neuromod_search)
target_link_libraries(neuromod_search PUBLIC neuromod_common_objects)
target_link_libraries(neuromod_server INTERFACE $<TARGET_OBJECTS:neuromod_search>)

# The pages carry Vega in them, so that they need no network.
find_path(VEGA_DIR vega-view.min.js PATHS /usr/share/javascript/vega NO_CMAKE_FIND_ROOT_PATH REQUIRED)
find_file(VEGA_LICENCE copyright PATHS /usr/share/doc/libjs-vega NO_DEFAULT_PATH
  NO_CMAKE_FIND_ROOT_PATH REQUIRED)
set(vega canvas dataflow encode event-selector expression format functions interpreter loader parser
  runtime scale scenegraph selection statistics time transforms util view view-transforms)
list(TRANSFORM vega REPLACE ".+" "${VEGA_DIR}/vega-\\0.min.js")
neuromod_embed(neuromod_server VegaFiles ${vega} ${VEGA_LICENCE})
file(GLOB assets CONFIGURE_DEPENDS web/assets/*.js web/assets/*.css web/assets/*.html)
neuromod_embed(neuromod_server WebFiles ${assets})

add_executable(neuromod-server main.cc)
target_link_libraries(neuromod-server PRIVATE neuromod_server neuromod_common)
