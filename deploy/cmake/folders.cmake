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
