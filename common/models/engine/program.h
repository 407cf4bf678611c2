#ifndef NEUROMOD_COMMON_MODELS_ENGINE_PROGRAM_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_PROGRAM_H_

// A brain file, for given settings and sizes, as one straight-line program in single precision. The
// kernel, the exports and the diagram all read this. plain.cc is the shortest account of each Op.

#include <cstdint>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "common/network/genes.h"

namespace neuromod::brain_file {

enum class Op : uint8_t {
  kConstant,
  kGene,        // Network::genes from `index` on.
  kState,       // What variable `index` was at the end of the last step, or of birth.
  kInput,       // The observation, the reward, and done.
  kDraw,        // The uniform draws of this birth or this step, from number `index` on.
  kXorshift,    // Draws of the other stream, which moves on only if the operand is not 0.
  kPaste,       // Each operand in turn, written over its piece.
  kRunningSum,  // Of a column.
  kFold,        // Each of an operand's rows, from left to right, under `fold`.
  // The rest work element by element.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kMin,   // a < b ? a : b, whatever a processor's own minimum makes of NaN.
  kMax,   // a > b ? a : b.
  kLess,  // 1 or 0, like the next two.
  kAtMost,
  kEqual,
  kWhere,  // a != 0 ? b : c.
  kAbs,
  kSqrt,
  kPowerOfTwo,  // 2^a, for a whole a from -126 to 127.
  kExponent,    // The e and the m of |a| = m 2^e, where 1 <= m < 2.
  kMantissa,
  // What an assignment in `step` stores: a, or 0 if that is tiny. If it is infinite or NaN, the
  // life has blown up in Program::watched[index].
  kSettle,
};

inline bool IsElementwise(Op op) { return op >= Op::kAdd; }

// A decaying trace would end among the subnormal numbers, which many processors are slow on.
inline constexpr float kTiny = 0x1p-95F;
inline constexpr uint32_t kBitsUnlessTiny = 0x70000000;  // Any other number has one of them.
// Adding it to a whole number n leaves n + 127 in the lowest bits.
inline constexpr float kExponentBias = 0x1.8p23F + 127;

// Draw n of a life is Uniform(Mix(seed) + n * kDrawStep). (The mix is MurmurHash3's.)
inline constexpr uint32_t kDrawStep = 0x9e3779b9, kMix1 = 0x85ebca6b, kMix2 = 0xc2b2ae35;
constexpr uint32_t Mix(uint32_t bits) {
  bits = (bits ^ (bits >> 16)) * kMix1;
  bits = (bits ^ (bits >> 13)) * kMix2;
  return bits ^ (bits >> 16);
}
constexpr float Uniform(uint32_t counter) {
  return static_cast<float>(Mix(counter) >> 8) * 0x1p-24F;
}

// The other stream is Xorshift's, from this state. A draw is the upper 24 bits of the next one.
constexpr uint32_t FirstXorshift(uint32_t seed) { return seed * kDrawStep | 1; }

// A node's numbers as some rows and columns, as a NumPy view has them. A step of 0 broadcasts.
struct View {
  int node = 0, offset = 0, row_step = 0, column_step = 0;

  int At(int row, int column) const { return offset + row * row_step + column * column_step; }
  View Transposed() const { return {node, offset, column_step, row_step}; }
  bool operator==(const View&) const = default;
};

// Its numbers are stored column by column, since a column holds one source's connections.
struct Node {
  struct Piece {
    View place;
    int rows, columns;
  };

  Op op = Op::kConstant;
  int rows = 1, columns = 1;
  std::vector<View> operands = {};  // Of earlier nodes.
  int index = 0;
  bool in_step = false;  // If not, it is computed once, at birth.
  Op fold = Op::kAdd;
  int folded = 0;                  // The columns of a fold's operand.
  std::vector<Piece> pieces = {};  // Of kPaste.
  std::vector<float> values = {};  // Of kConstant.
  std::string label = {};          // The name that the file gives it, if any.

  int size() const { return rows * columns; }
  static auto Fields(auto& x) {
    return std::tie(x.op, x.rows, x.columns, x.operands, x.index, x.in_step, x.fold, x.folded,
                    x.pieces, x.values);
  }
};

// What the names of the variables start with in which lesions keep count.
inline constexpr char kLesionsOwn[] = "_lesion";

// An attribute that `birth` or `step` sets to a number or an array.
struct Variable {
  std::string name;
  std::vector<int> shape;
  View born;
  int next = -1;  // The kSettle that holds it after a step. Negative if no step changes it.

  int rows() const { return shape.empty() ? 1 : shape[0]; }
  int columns() const { return shape.size() < 2 ? 1 : shape[1]; }
  int size() const { return rows() * columns(); }
  bool hidden() const { return name.starts_with(kLesionsOwn); }
  static auto Fields(auto& x) { return std::tie(x.name, x.shape, x.born, x.next); }
};

// A call of self.formula.
struct OpenFormula {
  std::vector<std::string> arguments;
  int begin = 0, end = 0;  // Where the file has "self.formula", in bytes.
  bool widened = false;    // Whether what stands for it has a smaller shape than its arguments.
};

struct Program {
  int observations = 0, actions = 0;
  std::vector<int> choices;  // The outputs of each. They come first, and the rest are continuous.
  std::vector<Node> nodes = {};
  Genes genes = {};
  std::vector<Variable> variables = {};
  std::vector<std::string> watched = {};  // One with no name may be infinite or NaN.
  int result = 0;                         // A kSettle.
  int draws_at_birth = 0, draws_in_step = 0;
  std::map<std::string, double> settings = {};  // Every one, as it was used.
  std::vector<OpenFormula> formulas = {};

  // All of a node.
  View Whole(int node) const { return {node, 0, 1, nodes[node].rows}; }
  // Those that running it takes.
  static auto Fields(auto& x) {
    return std::tie(x.observations, x.actions, x.choices, x.nodes, x.variables, x.watched, x.result,
                    x.draws_at_birth, x.draws_in_step);
  }
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_PROGRAM_H_
