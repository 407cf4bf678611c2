#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/session/target.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

class QueryCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("SQL", "", sql_, "docs/database.md describes the tables").required = true;
    DefineTableFormat(flags, format_);
    target_.Define(flags);
  }

  absl::Status Run() override {
    if (!IsUtf8(sql_)) return BadInput("SQL: not UTF-8 text");
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    Table table;
    RETURN_IF_ERROR(QueryInto(*control, sql_, table));
    table.Print(target_.json() ? "json" : format_);
    return absl::OkStatus();
  }

 private:
  Target target_;
  std::string sql_, format_;
};

const bool kQueryRegistered = RegisterCommand(
    52, {"query", "Run one SQL statement that only reads",
         "neuromod query 'SELECT seed, test_score FROM runs WHERE solved' --format csv",
         std::make_shared<QueryCommand>()});

}  // namespace
}  // namespace neuromod
