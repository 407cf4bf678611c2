#include "common/models/engine/plan.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace neuromod::brain_file {
namespace {

constexpr int kLongestFusion = 48;  // Operations from a stored node down to its stored operands.
// In place of a node. Other operands are views of one, until the memory is laid out.
constexpr int kNoOperand = -1, kSpill = -2;
constexpr int kLine = 16;  // The numbers in a line of the cache, at which a larger array starts.

struct Draft {
  struct Step {
    Instruction::Kind kind;
    Op op;
    View operand;
  };

  Loop::Kind kind;
  int node;  // What it computes, or kNoOperand.
  int rows, columns;
  std::vector<Step> steps = {};
};

class Planner {
 public:
  Planner(const Program& program, Plan& plan)
      : program_(program),
        nodes_(program.nodes),
        plan_(plan),
        fused_(nodes_.size()),
        home_(nodes_.size()) {}

  void Make() {
    ChooseFusions();
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      home_[n] = n;
      if (!nodes_[n].in_step) Compute(n);
    }
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      if (nodes_[n].op == Op::kState)
        Copy(program_.variables[nodes_[n].index].born, n, Instruction::kStoreNewborn);
    }
    at_birth_ = drafts_.size();
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      if (nodes_[n].in_step) Compute(n);
    }
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      if (nodes_[n].op == Op::kState) CarryOver(n);
    }
    LayOut();
    FindVariables();
    for (size_t k = 0; k < drafts_.size() && plan_.memory <= kMaxMemory; ++k)
      (k < at_birth_ ? plan_.birth : plan_.step).push_back(Finish(drafts_[k]));
  }

 private:
  // Whether a view of `rows` and `columns` has each number of its node once, in its own place.
  bool IsWhole(const View& view, int rows, int columns) const {
    const Node& node = nodes_[view.node];
    return view.offset == 0 && rows == node.rows && columns == node.columns &&
           (rows == 1 || view.row_step == 1) && (columns == 1 || view.column_step == rows);
  }

  // A node is computed inside its only user, unless that would repeat the work or move it into the
  // step.
  void ChooseFusions() {
    std::vector<int> uses(nodes_.size()), depths(nodes_.size());
    uses[program_.result] = 2;
    for (const Variable& variable : program_.variables) {
      uses[variable.born.node] = 2;
      if (variable.next >= 0) uses[variable.next] = 2;
    }
    for (const Node& node : nodes_) {
      for (const View& operand : node.operands) ++uses[operand.node];
    }
    for (size_t n = 0; n < nodes_.size(); ++n) {
      const Node& user = nodes_[n];
      const int columns = user.op == Op::kFold ? user.folded : user.columns;
      for (size_t k = 0;
           k < user.operands.size() && (IsElementwise(user.op) || user.op == Op::kFold); ++k) {
        const View& view = user.operands[k];
        const Node& node = nodes_[view.node];
        if (!IsElementwise(node.op) || uses[view.node] > 1 || node.in_step != user.in_step ||
            depths[view.node] == kLongestFusion ||
            !(IsWhole(view, user.rows, columns) ||
              IsWhole(view.Transposed(), columns, user.rows))) {
          continue;
        }
        fused_[view.node] = true;
        depths[n] = std::max(depths[n], depths[view.node] + 1);
      }
    }
  }

  // The operands of a fused node, as they are seen through a view of it in a loop of this size.
  std::vector<View> OperandsOf(const View& view, const Draft& loop) const {
    std::vector<View> operands = nodes_[view.node].operands;
    if (IsWhole(view, loop.rows, loop.columns)) return operands;
    for (View& operand : operands) operand = operand.Transposed();
    return operands;
  }

  // Adds the steps that bring a view into the accumulator. `spills` places are in use.
  void Load(const View& view, Draft& loop, int spills, bool compute = false) {
    if (!fused_[view.node] && !compute) return loop.steps.push_back({Instruction::kLoad, {}, view});
    const Node& node = nodes_[view.node];
    std::vector<View> operands = OperandsOf(view, loop);
    const bool reversed =
        operands.size() == 2 && !fused_[operands[0].node] && fused_[operands[1].node];
    if (reversed) std::swap(operands[0], operands[1]);
    for (size_t k = 1; k < operands.size(); ++k) {
      if (!fused_[operands[k].node]) continue;
      Load(operands[k], loop, spills);
      operands[k] = {kSpill, spills++};
      plan_.spills = std::max(plan_.spills, spills);
      loop.steps.push_back({Instruction::kStore, {}, operands[k]});
    }
    Load(operands[0], loop, spills);
    operands.push_back({kNoOperand, node.index});
    loop.steps.push_back(
        {reversed ? Instruction::kReversed : Instruction::kApply, node.op, operands[1]});
    if (node.op == Op::kWhere) loop.steps.push_back({Instruction::kOperand, {}, operands[2]});
  }

  void Copy(const View& from, int to, Instruction::Kind store) {
    drafts_.push_back({Loop::kEach,
                       kNoOperand,
                       nodes_[to].rows,
                       nodes_[to].columns,
                       {{Instruction::kLoad, {}, from}, {store, {}, program_.Whole(to)}}});
  }

  void Compute(int n) {
    const Node& node = nodes_[n];
    const View whole = program_.Whole(n);
    const Draft::Step store = {Instruction::kStore, {}, whole};
    if (node.op == Op::kDraw) {
      drafts_.push_back({Loop::kEach,
                         n,
                         node.size(),
                         1,
                         {{Instruction::kDraw, {}, {kNoOperand, node.index, 1}}, store}});
    }
    if (node.op == Op::kXorshift) {
      drafts_.push_back({Loop::kInOrder,
                         n,
                         node.size(),
                         1,
                         {{Instruction::kXorshift, {}, node.operands[0]}, store}});
    }
    for (size_t k = 0; k < node.pieces.size(); ++k) {
      auto [place, rows, columns] = node.pieces[k];
      place.node = n;
      drafts_.push_back(
          {Loop::kEach,
           n,
           rows,
           columns,
           {{Instruction::kLoad, {}, node.operands[k]}, {Instruction::kStore, {}, place}}});
    }
    if (node.op == Op::kRunningSum) {
      View terms = node.operands[0];
      drafts_.push_back({Loop::kEach, n, 1, 1, {{Instruction::kLoad, {}, terms}, store}});
      terms.offset += terms.row_step;
      drafts_.push_back({Loop::kInOrder,
                         n,
                         node.rows - 1,
                         1,
                         {{Instruction::kLoad, {}, terms},
                          {Instruction::kApply, Op::kAdd, whole},
                          {Instruction::kStore, {}, {n, 1, 1}}}});
    }
    if (node.op == Op::kFold) Fold(n);
    if (!IsElementwise(node.op) || fused_[n]) return;
    Draft loop = {Loop::kEach, n, node.rows, node.columns};
    Load(whole, loop, 0, true);
    loop.steps.push_back(store);
    drafts_.push_back(std::move(loop));
  }

  void Fold(int n) {
    const Node& node = nodes_[n];
    Draft loop = {Loop::kFold, n, node.rows, node.folded};
    Load(node.operands[0], loop, 0);
    loop.steps.push_back({Instruction::kStore, {}, {n, 0, 1, 0}});
    drafts_.push_back(std::move(loop));
  }

  // A state's next value is written over it, if nothing reads it afterwards. Otherwise it is
  // copied.
  void CarryOver(int state) {
    const int next = program_.variables[nodes_[state].index].next;
    bool written = false, in_place = true;
    for (size_t k = at_birth_; k < drafts_.size(); ++k) {
      const Draft& loop = drafts_[k];
      for (const Draft::Step& step : loop.steps) {
        if (step.operand.node != state) continue;
        in_place &=
            !written && (loop.node != next || IsWhole(step.operand, loop.rows, loop.columns));
      }
      written |= loop.node == next;
    }
    if (in_place) {
      home_[next] = state;
    } else {
      Copy(program_.Whole(next), state, Instruction::kStore);
    }
  }

  int Take(int size) {
    if (size >= kLine) plan_.memory = (plan_.memory + kLine - 1) / kLine * kLine;
    const auto address = static_cast<int>(std::min<int64_t>(plan_.memory, kMaxMemory));
    plan_.memory += size;
    return address;
  }

  // What is needed only within birth, or within a step, gives its memory back after its last use.
  void LayOut() {
    std::vector<size_t> last_use(nodes_.size());
    for (size_t k = 0; k < drafts_.size(); ++k) {
      for (const Draft::Step& step : drafts_[k].steps) {
        if (step.operand.node >= 0) last_use[step.operand.node] = k;
      }
    }
    last_use[program_.result] = drafts_.size();
    for (const Variable& each : program_.variables)
      last_use[each.next < 0 ? each.born.node : each.next] = drafts_.size();
    std::vector<int>& addresses = plan_.addresses = std::vector<int>(nodes_.size(), -1);
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      if (nodes_[n].op <= Op::kGene) addresses[n] = Take(nodes_[n].size());
    }
    plan_.given = static_cast<int>(plan_.memory);
    std::vector<std::vector<int>> ending(drafts_.size() + 1);
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      const Node& node = nodes_[n];
      if (fused_[n] || addresses[n] >= 0) continue;
      if (home_[n] != n) {
        addresses[n] = addresses[home_[n]];
      } else if (node.op < Op::kDraw ||
                 last_use[n] >= (node.in_step ? drafts_.size() : at_birth_)) {
        addresses[n] = Take(node.size());
      } else {
        ending[last_use[n]].push_back(n);
      }
      if (node.op == Op::kInput) plan_.inputs = addresses[n];
    }
    std::multimap<int, int> spare;  // Addresses by size.
    for (size_t k = 0; k < drafts_.size(); ++k) {
      if (const int n = drafts_[k].node; n >= 0 && addresses[n] < 0) {
        const auto reused = spare.extract(nodes_[n].size());
        addresses[n] = reused ? reused.mapped() : Take(nodes_[n].size());
      }
      for (const int n : ending[k]) spare.emplace(nodes_[n].size(), addresses[n]);
    }
  }

  void FindVariables() {
    std::vector<int> holders;
    holders.reserve(program_.variables.size());
    for (const Variable& each : program_.variables) holders.push_back(each.next);
    for (int n = 0; n < std::ssize(nodes_); ++n) {
      if (nodes_[n].op == Op::kState) holders[nodes_[n].index] = n;
    }
    for (size_t k = 0; k < holders.size(); ++k) {
      View view = holders[k] < 0 ? program_.variables[k].born : program_.Whole(holders[k]);
      view.offset += plan_.addresses[view.node];
      plan_.variables.push_back(view);
    }
  }

  Loop Finish(const Draft& draft) const {
    Loop loop = {draft.kind, draft.rows, draft.columns};
    if (draft.kind == Loop::kFold) loop.fold = nodes_[draft.node].fold;
    for (const auto& [kind, op, view] : draft.steps) {
      loop.instructions.push_back({kind, op,
                                   view.offset + (view.node < 0 ? 0 : plan_.addresses[view.node]),
                                   view.row_step, view.column_step, view.node == kSpill});
    }
    if (loop.kind != Loop::kEach) return loop;
    // A kernel is quickest along a long inner axis.
    if (std::ranges::all_of(loop.instructions, [&](const Instruction& each) {
          return each.outer_step == int64_t{each.inner_step} * loop.inner;
        })) {
      loop.inner *= std::exchange(loop.outer, 1);
    }
    return loop.inner < kLine / 2 && loop.outer > loop.inner ? loop.Turned() : loop;
  }

  const Program& program_;
  const std::vector<Node>& nodes_;
  Plan& plan_;
  std::vector<bool> fused_;
  std::vector<int> home_;  // The node whose memory each has.
  std::vector<Draft> drafts_;
  size_t at_birth_ = 0;  // The first so many drafts.
};

}  // namespace

Loop Loop::Turned() const {
  Loop turned = *this;
  std::swap(turned.inner, turned.outer);
  for (Instruction& each : turned.instructions) std::swap(each.inner_step, each.outer_step);
  return turned;
}

float Loop::FoldStart() const {
  return fold == Op::kAdd ? -0.0F : fold == Op::kMin ? INFINITY : -INFINITY;
}

Plan::Plan(const Program& program) { Planner(program, *this).Make(); }

}  // namespace neuromod::brain_file
