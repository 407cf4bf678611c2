#include "client/session/seeds.h"

#include "absl/strings/substitute.h"
#include "client/session/target.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/spec/resolve.h"
#include "server/run/run.h"

namespace neuromod {
namespace {

// A champion that is a strategy's centre, and then the latest generation, best first.
constexpr char kBestGenomes[] = R"sql(
SELECT genome, position FROM (
  SELECT genome, 9e999 AS fitness, position FROM champions WHERE run_id = $0 AND position = $1
  UNION ALL SELECT genome, fitness, position FROM individuals WHERE run_id = $0 AND length(genome) > 0
    AND generation = (SELECT generations - 1 FROM runs WHERE id = $0))
ORDER BY fitness DESC, position LIMIT $2)sql";

// A run's checkpoint and its log. It is one statement, so that they agree while the run goes on.
constexpr char kCheckpointAndLog[] = R"sql(
SELECT 'member', generation, position, fitness, genome FROM individuals WHERE run_id = $0
  AND generation = (SELECT max(generation) FROM individuals WHERE run_id = $0)
UNION ALL SELECT 'scores', generation, 0, 0, fitness FROM scores WHERE run_id = $0
UNION ALL SELECT 'state', 0, 0, 0, state FROM searches WHERE run_id = $0
ORDER BY 1, 2, 3)sql";

// The latest generation of a run that is behind, best first.
absl::StatusOr<std::vector<Genome>> ReplayedGenomes(Control& control, const v1::RunDetail& detail) {
  const auto stored = std::make_shared<Population>();
  Checkpoint checkpoint = {detail.spec(), stored, {}};
  std::vector<Genome> genomes;
  RETURN_IF_ERROR(control.Query(
      absl::Substitute(kCheckpointAndLog, detail.status().id()), [&](const v1::QueryPage& page) {
        for (int row = 0; row < page.cells_size(); row += page.columns_size()) {
          const std::string &kind = page.cells(row).text(), &bytes = page.cells(row + 4).blob();
          if (kind == "scores") checkpoint.log.push_back(bytes);
          if (kind == "state") stored->search_state = bytes;
          if (kind != "member") continue;
          stored->generation = static_cast<int>(page.cells(row + 1).integer());
          stored->fitness.push_back(page.cells(row + 3).real());
          genomes.push_back(bytes);
        }
        return absl::OkStatus();
      }));
  stored->members = std::make_shared<Members>(std::move(genomes));
  ASSIGN_OR_RETURN(const auto run, Run::Start(std::move(checkpoint)));
  const std::shared_ptr<const PopulationRows> latest = run->TakeCheckpoint();
  std::vector<Genome> ranked;
  for (const int position : Rank(latest->fitness)) {
    if (!latest->genomes[position].empty()) ranked.push_back(latest->genomes[position]);
  }
  return ranked;
}

// Pinned parameters do not count: the spec overrides them.
bool SameNetwork(const Network& a, const Network& b, const Interface& interface) {
  for (size_t i = 0; i < interface.parameters.size(); ++i) {
    if (!interface.parameters[i].pinned && a.parameters[i] != b.parameters[i]) return false;
  }
  const auto terms = [](const Rule& r) { return std::tie(r.a, r.b, r.c, r.d, r.eta); };
  const auto scales = [&](const Network& network) {
    std::string bytes;
    for (const auto named = NameNetwork(network, interface); const auto& scale : named.scaling())
      bytes += scale.SerializeAsString();
    return bytes;
  };
  return a.kinds == b.kinds && a.genes == b.genes && a.weights == b.weights && a.rates == b.rates &&
         terms(a.rule) == terms(b.rule) && scales(a) == scales(b);
}

class SeedPacker {
 public:
  SeedPacker(const v1::Spec& spec, const Encoding& encoding)
      : spec_(spec), interface_(InterfaceOf(spec)), encoding_(encoding) {}

  // A network keeps the genome that it came from, with its silent genes, if that means the same
  // network here.
  absl::Status Add(const v1::Network& named, const Genome* origin) {
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, interface_));
    if (origin != nullptr) {
      const absl::StatusOr<Network> here = encoding_.Decode(*origin);
      if (here.ok() && SameNetwork(*here, network, interface_)) {
        seeds_.add_genomes(*origin);
        return absl::OkStatus();
      }
    }
    ASSIGN_OR_RETURN(*seeds_.add_genomes(), encoding_.Encode(network));
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> Bytes() const {
    RETURN_IF_ERROR(CheckRunnable(spec_, {seeds_.genomes(0)}));
    if (seeds_.ByteSizeLong() <= kMaxDatasetBytes) return seeds_.SerializeAsString();
    return BadInput("its genomes are over ", kMaxDatasetBytes >> 20, " MiB");
  }

 private:
  const v1::Spec& spec_;
  const Interface interface_;
  const Encoding& encoding_;
  v1::SeedGenomes seeds_;
};

absl::StatusOr<std::string> PackFile(const v1::Spec& spec) {
  const std::string& path = spec.evolution().seed_file();
  ASSIGN_OR_RETURN(const auto networks, ReadNetworks(path, InterfaceOf(spec)));
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
  SeedPacker packer(spec, *encoding);
  for (int i = 0; i < std::min<int>(networks.size(), spec.evolution().population()); ++i) {
    RETURN_IF_ERROR(
        InContext(absl::StrCat(path, ", network ", i + 1), packer.Add(networks[i], nullptr)));
  }
  return packer.Bytes();
}

absl::StatusOr<std::string> PackRun(const v1::Spec& spec, Control& control) {
  const int64_t run = spec.evolution().seed_run();
  ASSIGN_OR_RETURN(const v1::RunDetail source, FetchRunWithoutTrace(control, run));
  ASSIGN_OR_RETURN(const std::vector<FitNetwork> fittest,
                   FittestNetworks(control, source, spec.evolution().population()));
  if (fittest.empty()) return BadInput("run ", run, " has evaluated no generation");

  ASSIGN_OR_RETURN(const auto ours, MakeEncoding(spec));
  SeedPacker packer(spec, *ours);
  for (const auto& [genome, network] : fittest) {
    RETURN_IF_ERROR(InContext(absl::StrCat("a network of run ", run, " does not fit"),
                              packer.Add(network, &genome)));
  }
  return packer.Bytes();
}

}  // namespace

absl::StatusOr<std::vector<FitNetwork>> FittestNetworks(Control& control, const v1::RunDetail& run,
                                                        int most) {
  std::vector<FitNetwork> fittest;
  bool behind =
      run.status().generations() > 0;  // Until a member of the latest generation is found.
  RETURN_IF_ERROR(
      control.Query(absl::Substitute(kBestGenomes, run.status().id(), kCentrePosition, most),
                    [&](const v1::QueryPage& page) {
                      for (int row = 0; row < page.cells_size(); row += page.columns_size()) {
                        fittest.push_back({page.cells(row).blob(), {}});
                        behind &= page.cells(row + 1).integer() == kCentrePosition;
                      }
                      return absl::OkStatus();
                    }));
  if (behind && std::ssize(fittest) < most) {
    ASSIGN_OR_RETURN(const std::vector<Genome> genomes, ReplayedGenomes(control, run));
    for (const Genome& genome : genomes) {
      if (std::ssize(fittest) < most) fittest.push_back({genome, {}});
    }
  }
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(run.spec()));
  const Interface interface = InterfaceOf(run.spec());
  for (FitNetwork& one : fittest) {
    ASSIGN_OR_RETURN(const Network network, encoding->Decode(one.genome));
    one.network = NameNetwork(network, interface);
  }
  return fittest;
}

absl::StatusOr<std::string> SeedsFromFile(const v1::Spec& spec) {
  absl::StatusOr<std::string> bytes = PackFile(spec);
  RETURN_IF_ERROR(InContext("evolution.seed_file", bytes.status()));
  return bytes;
}

absl::StatusOr<std::string> SeedsFromRun(const v1::Spec& spec, Control& control) {
  absl::StatusOr<std::string> bytes = PackRun(spec, control);
  RETURN_IF_ERROR(InContext("evolution.seed_run", bytes.status()));
  return bytes;
}

}  // namespace neuromod
