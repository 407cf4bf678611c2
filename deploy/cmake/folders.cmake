# neuromod_compile_by_folder(TARGET) compiles the sources of each folder as one file, with the
# library headers precompiled, since most of a file's time would go on those. So the names in
# anonymous namespaces must differ within a folder. A Highway kernel includes itself, and stands
# alone.
function(neuromod_compile_by_folder target)
  target_precompile_headers(${target} REUSE_FROM neuromod_libraries)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    get_filename_component(path ${source} ABSOLUTE)
    get_filename_component(folder ${path} DIRECTORY)
    file(RELATIVE_PATH group ${PROJECT_SOURCE_DIR} ${folder})
    string(MAKE_C_IDENTIFIER ${group} group)
    if(NOT source MATCHES "kernels?\\.cc$")
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# neuromod_layer(NAME ON TARGET... [EXCEPT REGEX]) makes a layer of the sources under this folder,
# except a main.cc. NAME_objects compiles them, and NAME links every one, since most only register
# themselves. NAME_links is a program of the layer and those below it, and so fails to build if
# the layer uses a symbol of any other.
function(neuromod_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" EXCEPT ON)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
  list(REMOVE_ITEM sources main.cc)
  if(layer_EXCEPT)
    list(FILTER sources EXCLUDE REGEX ${layer_EXCEPT})
  endif()
  add_library(${name}_objects OBJECT ${sources})
  neuromod_compile_by_folder(${name}_objects)
  target_link_libraries(${name}_objects PUBLIC ${layer_ON})
  add_library(${name} INTERFACE)
  target_link_libraries(${name} INTERFACE ${name}_objects $<TARGET_OBJECTS:${name}_objects>)
  if(NEUROMOD_TESTS)
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cc CONTENT "int main() {}")
    add_executable(${name}_links ${PROJECT_BINARY_DIR}/empty.cc)
    target_link_libraries(${name}_links PRIVATE ${name})
    set_target_properties(${name}_links PROPERTIES RUNTIME_OUTPUT_DIRECTORY links)
  endif()
endfunction()
