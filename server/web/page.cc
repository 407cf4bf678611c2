#include "server/web/page.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "common/base/digest.h"
#include "common/base/embedded.h"

namespace neuromod {

const EmbeddedFiles& WebFiles();   // assets/
const EmbeddedFiles& VegaFiles();  // As deploy/cmake/vega.cmake finds it.

namespace {

// Vega comes in parts, which vega_parts.js puts together.
std::string VegaScript() {
  std::string script(WebFiles().at("vega_parts.js"));
  for (const auto& [file, code] : VegaFiles()) {
    if (absl::string_view name = file; absl::ConsumeSuffix(&name, ".min.js")) {
      absl::StrAppend(&script, "addVegaPart('", name, "', function (define) {\n",
                      code.substr(0, code.rfind("//# sourceMappingURL")), "\n});\n");
    }
  }
  return script + "const vega = assembleVega();\n";
}

std::string OwnScript(const std::string& last) {
  std::string script = "'use strict';\n";
  for (const char* file :
       {"dom.js", "tables.js", "charts.js", "figures.js", "trace_figures.js", "study_figures.js",
        "learning_figures.js", "timeline_figure.js", "discovery_figures.js", "run_panel.js",
        "study_panel.js", last.c_str()}) {
    absl::StrAppend(&script, WebFiles().at(file));
  }
  return script;
}

std::string HashSource(const std::string& script) {
  return absl::StrCat("'sha256-", absl::Base64Escape(absl::HexStringToBytes(Sha256(script))), "'");
}

}  // namespace

std::string WebPage(const std::string& script, const Json& data) {
  const std::string library = VegaScript(), own = OwnScript(script);
  return absl::StrReplaceAll(
      WebFiles().at("page.html"),
      {{"{{hashes}}", absl::StrCat(HashSource(library), " ", HashSource(own))},
       {"{{style}}", WebFiles().at("style.css")},
       {"{{licence}}", absl::StrReplaceAll(VegaFiles().at("copyright"), {{"<", "&lt;"}})},
       // Only a "<" can end a script element, and JSON has none outside its strings.
       {"{{data}}", absl::StrReplaceAll(Dump(data), {{"<", "\\u003c"}})},
       {"{{library}}", library},
       {"{{script}}", own}});
}

}  // namespace neuromod
