#include <bit>

#include "common/models/brains/c/senses.h"
#include "common/models/brains/file/exports.h"

namespace neuromod::brain_file {
namespace {

Json JsonOf(const View& view) { return {view.node, view.offset, view.row_step, view.column_step}; }

Json JsonOf(const Node& node) {
  Json json = {{"op", node.op},
               {"shape", {node.rows, node.columns}},
               {"in_step", node.in_step},
               {"index", node.index}};
  for (const View& operand : node.operands) json["operands"].push_back(JsonOf(operand));
  for (const auto& [place, rows, columns] : node.pieces)
    json["pieces"].push_back({JsonOf(place), {rows, columns}});
  // JSON has no infinity.
  for (const float value : node.values) json["bits"].push_back(std::bit_cast<uint32_t>(value));
  if (node.op == Op::kFold) json["fold"] = {node.fold, node.folded};
  return json;
}

}  // namespace

Json InJson(const Program& program, const Network& network) {
  const ScalingTables tables(network.scaling);
  Json json = {{"observations", program.observations},
               {"actions", program.actions},
               {"choice_size", program.choices},
               {"settings", program.settings},
               {"offset", tables.offset},
               {"scale", tables.scale},
               {"first_ramp", tables.first},
               {"ramp", tables.ramp},
               {"result", program.result},
               {"watched", program.watched},
               {"draws", {program.draws_at_birth, program.draws_in_step}},
               {"gene_shapes", Json::object()},
               {"variables", Json::array()}};
  for (const GeneArray& array : program.genes.arrays) json["gene_shapes"][array.name] = array.shape;
  for (const Variable& each : program.variables) {
    json["variables"].push_back({{"name", each.name},
                                 {"shape", each.shape},
                                 {"born", JsonOf(each.born)},
                                 {"next", each.next}});
  }
  for (const Node& node : program.nodes) json["nodes"].push_back(JsonOf(node));
  json["genes"] = network.genes;
  return json;
}

}  // namespace neuromod::brain_file
