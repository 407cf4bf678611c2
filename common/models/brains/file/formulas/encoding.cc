// The genome of a brain file with open formulas: a tree for each, and the file's genes. It is
// genetic programming (Koza 1992), as Jordan, Schmidt, Senn and Petrovici (2021) applied it to
// plasticity. Every tree is kept simplified, so equal formulas have equal bytes.

#include "common/encodings/encoding.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/models/brains/file/arrays.h"
#include "common/models/brains/file/compiled.h"
#include "common/models/brains/file/formulas/expression.h"
#include "common/models/brains/file/formulas/written.h"
#include "common/numeric/exact.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "proto/encodings/formulas.pb.h"

namespace neuromod::brain_file {
namespace {

void Gather(Expression& tree, std::vector<Expression*>& nodes) {
  nodes.push_back(&tree);
  for (Expression& operand : tree.operands) Gather(operand, nodes);
}

template <typename Items>
auto& AnyOf(Items& items, Random& random) {
  return items[random.Below(static_cast<int>(items.size()))];
}

Expression& AnyNode(Expression& tree, Random& random) {
  std::vector<Expression*> nodes;
  Gather(tree, nodes);
  return *AnyOf(nodes, random);
}

// Makes and changes the trees of one formula.
class Grower {
 public:
  Grower(const std::vector<std::string>& operators, const std::vector<std::string>& arguments,
         Random& random)
      : operators_(operators), arguments_(arguments), random_(random) {}

  Expression Grow(int depth) {
    if (depth == 0 || random_.Chance(0.2)) return random_.Chance(0.2) ? Constant() : Argument();
    return Around(Grow(depth - 1), depth - 1);
  }

  void Mutate(Expression& tree) {
    std::vector<Expression*> constants;
    Gather(tree, constants);
    std::erase_if(constants, [](const Expression* node) { return !node->is_constant(); });
    Expression& node = AnyNode(tree, random_);
    const double kind = random_.Uniform();
    if (kind < 0.3 && !constants.empty()) {
      Expression& constant = *AnyOf(constants, random_);
      const double reach = random_.Chance(0.5) ? 0.15 : 0.8;
      constant = Expression::Constant(constant.value * exact::Exp(reach * random_.Normal()));
    } else if (kind < 0.4 && std::ranges::count(operators_, "*") > 0) {
      Expression& scaled = random_.Chance(0.5) ? tree : node;
      scaled = {"*", 0, {Constant(), Expression(scaled)}};
    } else if (kind < 0.65) {
      node = Around(Expression(node), random_.Below(3));
    } else if (kind < 0.77 && !node.operands.empty()) {
      node = Expression(AnyOf(node.operands, random_));
    } else if (kind < 0.88 && !node.operands.empty()) {
      const std::string& op = AnyOf(operators_, random_);
      if (OperandsOf(op) == std::ssize(node.operands)) node.name = op;
    } else {
      node = Grow(random_.Below(3));
    }
  }

 private:
  Expression Argument() { return {AnyOf(arguments_, random_)}; }

  // From 0.003 to 3 in size.
  Expression Constant() {
    const double size = 3 * exact::Pow(10, -3 * random_.Uniform());
    return Expression::Constant(random_.Chance(0.25) ? -size : size);
  }

  // An operator, with `inner` as one operand.
  Expression Around(Expression inner, int depth) {
    Expression outer = {AnyOf(operators_, random_), 0, {std::move(inner)}};
    if (OperandsOf(outer.name) == 1) return outer;
    outer.operands.push_back(Grow(depth));
    if (random_.Chance(0.5)) std::swap(outer.operands[0], outer.operands[1]);
    return outer;
  }

  const std::vector<std::string>&operators_, &arguments_;
  Random& random_;
};

class FormulasEncoding : public Encoding {
 public:
  FormulasEncoding(const v1::Spec& spec, std::vector<std::string> operators,
                   std::unique_ptr<Encoding> arrays)
      : open_((*CompiledOf(spec))->program.formulas),
        has_genes_(!InterfaceOf(spec).genes->means.empty() ||
                   !InterfaceOf(spec).parameters.empty()),
        longest_(spec.genome().formulas().max_length()),
        operators_(std::move(operators)),
        arrays_(std::move(arrays)) {}

  Genome Create(Random& random) const override {
    v1::FormulasGenome genome;
    for (const OpenFormula& open : open_) {
      Expression tree;
      for (int depth = 1 + random.Below(4); depth >= 0; --depth) {
        tree = Simplified(Grower(operators_, open.arguments, random).Grow(depth));
        if (tree.Length() <= longest_) break;
      }
      genome.add_formulas(tree.Python());
    }
    Random same(0);
    genome.set_arrays(arrays_->Create(has_genes_ ? random : same));
    return genome.SerializeAsString();
  }

  // A child differs in its genes, or in one formula. With a mate, that gets a part of the mate's.
  Genome Breed(const Genome& parent, const Genome* mate, bool may_grow,
               Random& random) const override {
    constexpr int kTries = 8;
    v1::FormulasGenome child = Read(parent);
    const v1::FormulasGenome other = Read(mate != nullptr ? *mate : parent);
    if (has_genes_ && random.Chance(0.3)) {
      child.set_arrays(arrays_->Breed(child.arrays(), mate != nullptr ? &other.arrays() : nullptr,
                                      may_grow, random));
      return child.SerializeAsString();
    }
    const int k = random.Below(child.formulas_size());
    const Expression before = *ParseExpression(child.formulas(k), open_[k].arguments);
    for (int tries = 0; tries < kTries; ++tries) {
      Expression tree = before;
      if (mate != nullptr && tries == 0) {
        Expression donor = *ParseExpression(other.formulas(k), open_[k].arguments);
        const Expression& part = AnyNode(donor, random);
        AnyNode(tree, random) = part;
      } else {
        Grower grower(operators_, open_[k].arguments, random);
        for (int changes = 1 + random.Failures(0.7); changes > 0; --changes) grower.Mutate(tree);
      }
      tree = Simplified(tree);
      if (tree.Length() > (may_grow ? longest_ : before.Length()) ||
          tree.Python() == child.formulas(k))
        continue;
      child.set_formulas(k, tree.Python());
      break;
    }
    return child.SerializeAsString();
  }

  absl::StatusOr<Network> Decode(const Genome& genome) const override {
    const v1::FormulasGenome read = Read(genome);
    ASSIGN_OR_RETURN(Network network, arrays_->Decode(read.arrays()));
    network.formulas.assign(read.formulas().begin(), read.formulas().end());
    RETURN_IF_ERROR(CheckFormulas(open_, network.formulas));
    return network;
  }

  absl::StatusOr<Genome> Encode(const Network& network) const override {
    v1::FormulasGenome genome;
    genome.mutable_formulas()->Add(network.formulas.begin(), network.formulas.end());
    ASSIGN_OR_RETURN(*genome.mutable_arrays(), arrays_->Encode(network));
    return genome.SerializeAsString();
  }

  std::string Describe(const Genome& genome) const override {
    const v1::FormulasGenome read = Read(genome);
    std::string text;
    for (const std::string& formula : read.formulas()) absl::StrAppend(&text, formula, "\n");
    return text + arrays_->Describe(read.arrays());
  }

  v1::Scaling ScalingOf(const Genome& genome) const override {
    return arrays_->ScalingOf(Read(genome).arrays());
  }
  Genome Rescaled(const Genome& genome, const v1::Scaling& scaling) const override {
    v1::FormulasGenome read = Read(genome);
    read.set_arrays(arrays_->Rescaled(read.arrays(), scaling));
    return read.SerializeAsString();
  }

  bool HasFormulas() const override { return true; }
  int Length(const Genome& genome) const override {
    const v1::FormulasGenome read = Read(genome);
    int length = 0;
    for (int k = 0; k < read.formulas_size(); ++k)
      length += ParseExpression(read.formulas(k), open_[k].arguments)->Length();
    return length;
  }

  absl::StatusOr<const GeneSpace*> Space() const override {
    return BadInput("its brain has an open formula, which preset = \"discover\" fills in");
  }

 private:
  static v1::FormulasGenome Read(const Genome& genome) {
    v1::FormulasGenome read;
    if (!read.ParseFromString(genome)) read.Clear();
    return read;
  }

  const std::vector<OpenFormula> open_;
  const bool has_genes_;
  const int longest_;
  const std::vector<std::string> operators_;
  const std::unique_ptr<Encoding> arrays_;
};

absl::StatusOr<std::unique_ptr<Encoding>> MakeFormulasEncoding(const v1::Spec& spec,
                                                               const Interface&) {
  v1::Spec of_genes = spec;
  of_genes.mutable_genome()->set_encoding(v1::GenomeSpec::ARRAYS);
  of_genes.mutable_genome()->mutable_arrays()->set_step(spec.genome().formulas().step());
  ASSIGN_OR_RETURN(std::unique_ptr<Encoding> arrays,
                   MakeArraysEncoding(of_genes, InterfaceOf(spec)));
  if ((*CompiledOf(spec))->program.formulas.empty())
    return arrays;  // As in a file that was written out.
  if (spec.task().external().has_group())
    return BadInput(
        "network.brain: open formulas cannot share a batched environment; give a single one");
  const std::vector<std::string> operators =
      absl::StrSplit(absl::AsciiStrToLower(spec.genome().formulas().operators()),
                     absl::ByAnyChar(" ,"), absl::SkipEmpty());
  if (operators.empty()) return BadInput("genome.formulas.operators: is empty");
  for (const std::string& op : operators) {
    if (OperandsOf(op) == 0)
      return BadInput("genome.formulas.operators: '", Printable(op), "' is unknown; ",
                      Suggest(op, AllOperators()));
  }
  return std::make_unique<FormulasEncoding>(spec, operators, std::move(arrays));
}

const bool kFormulasRegistered = RegisterEncoding(v1::GenomeSpec::FORMULAS, MakeFormulasEncoding);

}  // namespace
}  // namespace neuromod::brain_file
