#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/substitute.h"
#include "common/models/brains/c/writer.h"
#include "common/models/brains/file/exports.h"
#include "common/network/scaling.h"

namespace neuromod::brain_file {
namespace {

constexpr char kUsageInC[] = R"( *   static champion_t brain;
 *   champion_reset(&brain, 1);
 *   for (;;) choice = champion_act(&brain, observation, reward, done, action);
)";

// Of the operands $0, $1 and $2.
const char* FormulaOf(Op op) {
  switch (op) {
    case Op::kAdd:
      return "$0 + $1";
    case Op::kSubtract:
      return "$0 - $1";
    case Op::kMultiply:
      return "$0 * $1";
    case Op::kDivide:
      return "$0 / $1";
    case Op::kMin:
      return "$0 < $1 ? $0 : $1";
    case Op::kMax:
      return "$0 > $1 ? $0 : $1";
    case Op::kLess:
      return "$0 < $1 ? 1.0f : 0.0f";
    case Op::kAtMost:
      return "$0 <= $1 ? 1.0f : 0.0f";
    case Op::kEqual:
      return "$0 == $1 ? 1.0f : 0.0f";
    case Op::kWhere:
      return "$0 != 0.0f ? $1 : $2";
    case Op::kAbs:
      return "champion_abs($0)";
    case Op::kSqrt:
      return "champion_sqrt($0)";
    case Op::kPowerOfTwo:
      return "champion_power_of_two($0)";
    case Op::kExponent:
      return "champion_exponent($0)";
    case Op::kMantissa:
      return "champion_mantissa($0)";
    default:
      return "champion_settle($0, &brain->blown_up)";
  }
}

// Writes a plan's loops. Its constants and genes stay in their table, and take no memory.
class LoopWriter {
 public:
  explicit LoopWriter(const Plan& plan) : plan_(plan) {}

  std::string FunctionOf(const char* name, const std::vector<Loop>& loops, int draws) const {
    std::string code = absl::StrCat(
        "\nstatic inline void champion_", name,
        "(champion_t* brain) {\n  CHAMPION_UNFUSED\n  float *m = brain->memory, a = 0.0f, aside[",
        plan_.spills + 1, "];\n");
    for (const Loop& loop : loops)
      absl::StrAppendFormat(&code, "  CHAMPION_EACH(%d, %d) {\n%s  }\n", loop.inner, loop.outer,
                            BodyOf(loop));
    return absl::StrFormat(
        "%s  brain->counter += %du * CHAMPION_DRAW_STEP;\n  (void)m, (void)a, (void)aside;\n}\n",
        code, draws);
  }

 private:
  static std::string PlaceOf(const Instruction& operand, int origin) {
    const auto term = [&](int step, const char* index) {
      return step == 0   ? ""
             : step == 1 ? absl::StrCat(" + ", index)
                         : absl::StrCat(" + ", step, " * ", index);
    };
    return absl::StrCat(operand.offset - origin, term(operand.inner_step, "i"),
                        term(operand.outer_step, "j"));
  }

  std::string OperandOf(const Instruction& operand) const {
    if (operand.spilled) return absl::StrCat("aside[", operand.offset, "]");
    if (operand.offset < plan_.given)
      return absl::StrCat("champion_number(champion_given[", PlaceOf(operand, 0), "])");
    return absl::StrCat("m[", PlaceOf(operand, plan_.given), "]");
  }

  std::string ValueOf(const Instruction* now) const {
    std::string operand = OperandOf(*now);
    if (now->kind == Instruction::kLoad) return operand;
    if (now->kind == Instruction::kDraw)
      return absl::StrCat("champion_uniform(brain->counter, ", PlaceOf(*now, 0), ")");
    if (now->kind == Instruction::kXorshift)
      return absl::StrCat("champion_xorshift(&brain->xorshift, ", operand, ")");
    const bool reversed = now->kind == Instruction::kReversed;
    return absl::Substitute(FormulaOf(now->op), reversed ? operand : "a", reversed ? "a" : operand,
                            OperandOf(now[1]));
  }

  std::string BodyOf(const Loop& loop) const {
    std::string body;
    for (const Instruction& each : loop.instructions) {
      const std::string operand = OperandOf(each);
      if (loop.kind == Loop::kFold && &each == &loop.instructions.back()) {
        absl::StrAppend(&body, "    ", operand,
                        " = j == 0 ? a : ", absl::Substitute(FormulaOf(loop.fold), operand, "a"),
                        ";\n");
      } else if (each.kind == Instruction::kStore || each.kind == Instruction::kStoreNewborn) {
        absl::StrAppend(&body, "    ", operand, " = a;\n");
      } else if (each.kind != Instruction::kOperand) {
        absl::StrAppend(&body, "    a = ", ValueOf(&each), ";\n");
      }
    }
    return body;
  }

  const Plan& plan_;
};

}  // namespace

std::string InC(const Compiled& compiled, const engine::Individual& individual) {
  const Program& program = compiled.program;
  const Plan& plan = compiled.plan;
  std::vector<uint32_t> given(plan.given);
  for (size_t n = 0; n < program.nodes.size(); ++n) {
    const Node& node = program.nodes[n];
    for (int k = 0; k < node.size() && node.op <= Op::kGene; ++k) {
      given[plan.addresses[n] + k] = std::bit_cast<uint32_t>(
          node.op == Op::kConstant
              ? node.values[k]
              : individual.genes[node.index + k % node.rows * node.columns + k / node.rows]);
    }
  }
  const bool scaled = !individual.scaling.offset.empty();
  CWriter c(kUsageInC);
  c.Whole("OBSERVATIONS", program.observations);
  c.Whole("OUTPUTS", program.actions);
  c.Whole("CHOICES", std::ssize(program.choices));
  c.Whole("SCALED", scaled ? 1 : 0);
  c.Whole("MEMORY", plan.memory - plan.given);
  c.Whole("INPUTS_AT", plan.inputs - plan.given);
  c.Whole("RESULT_AT", plan.addresses[program.result] - plan.given);
  c.Scaling(scaled ? individual.scaling : TablesOf(PlainScaling(1 + program.observations)));
  c.Wholes("uint32_t", "choice_size",
           std::vector<uint32_t>(program.choices.begin(), program.choices.end()));
  c.Text("/* The constants and the genes, as bits, since C has no literal for infinity. */\n");
  c.Wholes("uint32_t", "given", given);
  c.File("file.c");
  c.Text(LoopWriter(plan).FunctionOf("birth", plan.birth, program.draws_at_birth));
  c.Text(LoopWriter(plan).FunctionOf("think", plan.step, program.draws_in_step));
  c.File("file_act.c");
  c.File("act_single.c");
  return c.text();
}

}  // namespace neuromod::brain_file
