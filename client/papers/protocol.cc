#include "client/papers/protocol.h"

#include "absl/strings/str_split.h"
#include "common/base/embedded.h"
#include "common/text/node.h"
#include "common/text/words.h"

namespace neuromod {

const EmbeddedFiles& PaperFiles();

namespace {

absl::Status UnknownKey(const Node& key) {
  return absl::InternalError(absl::StrCat("line ", key.line, ": unknown key ", key.key));
}

absl::Status SetArmKey(const Node& key, PaperArm& arm) {
  if (key.key == "preset") {
    arm.preset = key.text;
  } else if (key.key == "of") {
    arm.of = key.text;
  } else if (key.key == "generation") {
    arm.generation = static_cast<int>(key.integer);
  } else if (key.key == "carry_on") {
    arm.carry_on = key.integer != 0;
  } else if (key.key == "revision") {
    arm.revision = static_cast<int>(key.integer);
  } else if (key.key == "set") {
    for (const auto word : absl::StrSplit(key.text, ' ', absl::SkipEmpty())) {
      arm.settings.emplace_back(word);
    }
  } else if (key.key == "runs") {
    arm.runs = static_cast<int>(key.integer);
  } else if (key.key == "evaluate") {
    arm.evaluate = key.integer != 0;
  } else if (key.key == "cost") {
    arm.cost = key.kind == Node::Kind::kReal ? key.real : static_cast<double>(key.integer);
  } else {
    return UnknownKey(key);
  }
  return absl::OkStatus();
}

// A table within the study's is an arm, and starts from the keys above it.
absl::StatusOr<PaperStudy> ReadStudy(const Node& table) {
  PaperStudy study = {table.key, {}};
  PaperArm shared;
  for (const Node& item : table.items) {
    if (item.kind != Node::Kind::kTable) {
      RETURN_IF_ERROR(SetArmKey(item, shared));
      continue;
    }
    PaperArm& arm = study.arms.emplace_back(shared);
    arm.name = absl::StrCat(study.name, "/", item.key);
    for (const Node& key : item.items) RETURN_IF_ERROR(SetArmKey(key, arm));
  }
  if (study.arms.empty()) return absl::InternalError(study.name + " has no arm");
  return study;
}

absl::StatusOr<Claim> ReadClaim(const Node& table) {
  Claim claim;
  for (const Node& key : table.items) {
    if (key.key == "text") {
      claim.text = key.text;
    } else if (key.key == "paper") {
      claim.paper = key.text;
    } else if (key.key == "tuned") {
      claim.tuned = key.text;
    } else if (key.key == "rules") {
      for (const Node& rule : key.items) claim.rules.push_back(rule.text);
    } else {
      return UnknownKey(key);
    }
  }
  return claim;
}

absl::StatusOr<Paper> ReadPaper(const std::string& name) {
  const std::string file = name + ".toml";
  ASSIGN_OR_RETURN(const Node root, ParseToml(PaperFiles().at(file), file));
  Paper paper = {name, "", {}, {}, {}};
  for (const Node& key : root.items) {
    if (key.key == "title") {
      paper.title = key.text;
    } else if (key.key == "study") {
      for (const Node& table : key.items) {
        ASSIGN_OR_RETURN(paper.studies.emplace_back(), ReadStudy(table));
      }
    } else if (key.key == "claim" || key.key == "variant") {
      std::vector<Claim>& claims = key.key == "claim" ? paper.claims : paper.variants;
      for (const Node& table : key.items) {
        ASSIGN_OR_RETURN(claims.emplace_back(), ReadClaim(table));
      }
    } else {
      return UnknownKey(key);
    }
  }
  return paper;
}

}  // namespace

absl::StatusOr<std::vector<Paper>> LoadPapers(const std::string& name) {
  std::vector<Paper> papers;
  std::vector<std::string> known;
  for (const auto& [file, text] : PaperFiles()) {
    known.push_back(file.substr(0, file.find('.')));
    if (!name.empty() && Fold(name) != Fold(known.back())) continue;
    auto paper = ReadPaper(known.back());
    RETURN_IF_ERROR(InContext(file, paper.status()));
    papers.push_back(*std::move(paper));
  }
  if (papers.empty()) {
    return BadInput("PAPER: there is no '", name.substr(0, 100), "'; ", Suggest(name, known));
  }
  return papers;
}

}  // namespace neuromod
