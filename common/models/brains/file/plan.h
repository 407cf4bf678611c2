#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_PLAN_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_PLAN_H_

// A program as loops over one array of memory, for the kernel and the export to C. A loop takes an
// element through a whole expression in an accumulator, so that what lies between is never stored.

#include <cstdint>
#include <vector>

#include "common/models/brains/file/program.h"

namespace neuromod::brain_file {

inline constexpr int kMaxMemory = 8'000'000;  // The numbers of one lifetime.
inline constexpr int kLargestBlock = 16;      // The elements that the kernel takes at once.

struct Instruction {
  enum Kind : uint8_t {
    kLoad,
    kStore,
    kStoreNewborn,  // Only in lives that are being born.
    kApply,     // accumulator = op(accumulator, operand). kWhere takes the next one's operand too.
    kReversed,  // accumulator = op(operand, accumulator).
    kOperand,
  };

  Kind kind;
  Op op = Op::kConstant;
  // The operand of element (i, j) is at offset + i * inner_step + j * outer_step. A spilled one is
  // at offset + its place in its block. That of a kSettle notes whether it has blown up.
  int offset = 0, inner_step = 0, outer_step = 0;
  bool spilled = false;
};

struct Loop {
  enum Kind : uint8_t {
    kEach,     // Runs the instructions for each element: j by j, and in any order of i.
    kInOrder,  // The same, i by i.
    kDot,      // The operands a, b and sum: sum[i] = a[i, 0] b[i, 0] + a[i, 1] b[i, 1] + ...
    kDraw,     // Fills its one operand with the draws from number `first_draw` on.
  };

  Kind kind;
  int inner, outer;
  std::vector<Instruction> instructions = {};
  int first_draw = 0;
};

struct Plan {
  explicit Plan(const Program& program);

  // Birth may be run again at any time: it changes nothing for a life that is under way.
  std::vector<Loop> birth, step;
  std::vector<int> addresses;  // Of the nodes that are stored.
  int inputs = 0;
  int watch = 0;  // A number for each of Program::watched.
  int64_t memory = 0;
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_PLAN_H_
