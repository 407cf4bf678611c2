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
      # Hidden, or on aarch64 the linker gives all these symbols one address.
      "extern \"C\" __attribute__((visibility(\"hidden\"))) const char ${symbol}[], ${symbol}_end[];\n")
    string(APPEND entries "    {\"${name}\", {${symbol}, size_t(${symbol}_end - ${symbol})}},\n")
  endforeach()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${function}.cc)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [[
#include "@function@.sums"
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
  # ccache does not see the files, so it is shown their checksums.
  set(sums ${CMAKE_CURRENT_BINARY_DIR}/${function}.sums)
  add_custom_command(OUTPUT ${sums} DEPENDS ${ARGN} VERBATIM COMMENT "Summing ${function}"
    COMMAND sh -c "cksum \"$@\" | sed 's|^|// |' > \"$0\"" ${sums} ${ARGN})
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS ${sums}
    SKIP_PRECOMPILE_HEADERS ON)
  target_sources(${target} PRIVATE ${source})
endfunction()
