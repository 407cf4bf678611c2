# neuromod_embed(TARGET FUNCTION FILE...) builds the files into TARGET, and defines
# `const EmbeddedFiles& neuromod::FUNCTION()`, which maps each file's name to its bytes.
function(neuromod_embed target function)
  set(blobs "")
  set(entries "")
  foreach(path IN LISTS ARGN)
    get_filename_component(name "${path}" NAME)
    string(MAKE_C_IDENTIFIER "neuromod_${function}_${name}" symbol)
    string(APPEND blobs
      "asm(R\"(.pushsection .rodata\n${symbol}: .incbin \"${path}\"\n${symbol}_end:\n.popsection)\");\n"
      "extern \"C\" const char ${symbol}[], ${symbol}_end[];\n")
    string(APPEND entries "    {\"${name}\", {${symbol}, size_t(${symbol}_end - ${symbol})}},\n")
  endforeach()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${function}.cc)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [[
// ccache:disable, since it would not see a change in the files.
#include "common/base/embedded.h"
@blobs@
namespace neuromod {
const EmbeddedFiles& @function@() {
  static const auto* files = new EmbeddedFiles{
@entries@  };
  return *files;
}
}
]])
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${ARGN}"
    SKIP_PRECOMPILE_HEADERS ON)
  target_sources(${target} PRIVATE ${source})
endfunction()
