#ifndef NEUROMOD_COMMON_MODELS_ENGINE_PLAN_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_PLAN_H_

// A program as loops over one array of memory, for the kernel and the export to C. A loop takes an
// element through a whole expression in an accumulator, so that what lies between is never stored.

#include <cstdint>
#include <vector>

#include "common/models/engine/program.h"

namespace neuromod::brain_file {

inline constexpr int kMaxMemory = 8'000'000;  // The numbers of one lifetime.

struct Instruction {
  enum Kind : uint8_t {
    kLoad,
    kStore,
    kStoreNewborn,  // Only in lives that are being born.
    kApply,     // accumulator = op(accumulator, operand). kWhere takes the next one's operand too.
    kReversed,  // accumulator = op(operand, accumulator).
    kOperand,
    kDraw,      // Loads the draw whose number is the operand's place.
    kXorshift,  // Loads a draw as Op::kXorshift does.
  };

  Kind kind;
  Op op = Op::kConstant;
  // The operand of element (i, j) is at offset + i * inner_step + j * outer_step. The offset of a
  // spilled one is the number of its spill, and that of a kSettle its place in Program::watched.
  int offset = 0, inner_step = 0, outer_step = 0;
  bool spilled = false;
};

struct Loop {
  enum Kind : uint8_t {
    kEach,     // Runs the instructions for each element, in any order.
    kInOrder,  // The same, i by i.
    kFold,     // Folds what they give under `fold`, j by j. The last one stores that for each i.
  };

  // A kEach with i and j exchanged.
  Loop Turned() const;
  // What a fold starts from: it leaves any first term as it is, even -0 or NaN.
  float FoldStart() const;

  Kind kind;
  int inner, outer;
  std::vector<Instruction> instructions = {};
  Op fold = Op::kAdd;
};

struct Plan {
  explicit Plan(const Program& program);

  // Birth may be run again at any time: it changes nothing for a life that is under way.
  std::vector<Loop> birth, step;
  std::vector<int> addresses;  // Of the nodes that are stored.
  // Where each of Program::variables is between two steps. The view's node is unused.
  std::vector<View> variables;
  int inputs = 0;
  int given = 0;   // The memory starts with so many numbers of constants and genes.
  int spills = 0;  // The numbers that an element may have to put aside at once.
  int64_t memory = 0;
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_PLAN_H_
