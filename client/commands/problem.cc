// What Python's Problem speaks to. It prints a line of JSON about the genes, and one in answer to
// each request. A request is a line of JSON and then its genomes, as doubles:
//
//   {"ask": "evaluate", "genomes": N, "seed": SEED, "lifetimes": N}
//   {"ask": "champion", "genomes": 1}

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numeric>

#include "client/commands/registry.h"
#include "client/output/terminal.h"
#include "client/session/evaluation.h"
#include "client/session/study_input.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/rpc/lives.h"
#include "common/simd/dispatch.h"
#include "common/spec/resolve.h"
#include "common/traits/brain.h"
#include "common/traits/task.h"
#include "worker/host/offers.h"

namespace neuromod {
namespace {

class Problem {
 public:
  Problem(const Study& study, int threads)
      : spec_(study.request.arms(0).spec()), evaluator_(study.datasets()), threads_(threads) {}

  absl::StatusOr<Json> Open() {
    ASSIGN_OR_RETURN(encoding_, MakeEncoding(spec_));
    ASSIGN_OR_RETURN(space_, encoding_->Space());
    if (const int lifetimes = BrainOf(spec_).SurveyLifetimes(spec_); lifetimes > 0) {
      Job job = JobOf(v1::SURVEY, spec_.seed());
      job.individuals =
          Job::Survey{lifetimes, static_cast<int>(InterfaceOf(spec_).scaled.size()), {}};
      ASSIGN_OR_RETURN(const JobResult surveyed, ComputeHere(job, evaluator_, 1, [](int) {}));
      scaling_ = surveyed.scaling;
    }
    return Json{{"genes", space_->dimensions()},
                {"deviation", spec_.evolution().nes().deviation()},
                {"lifetimes", spec_.evolution().lifetimes()}};
  }

  absl::StatusOr<Json> Answer(const Json& request) {
    std::vector<Genome> genomes;
    std::vector<double> genes(space_->dimensions());
    const auto bytes = static_cast<std::streamsize>(genes.size() * sizeof(double));
    while (std::ssize(genomes) < request.at("genomes") &&
           std::cin.read(reinterpret_cast<char*>(genes.data()), bytes))
      genomes.push_back(space_->GenomeAt(genes, scaling_));
    if (genomes.empty() || !std::cin) return BadInput("the request lacks its genomes");
    if (request.at("ask") == "evaluate")
      return Evaluate(std::move(genomes), request.at("seed"), request.at("lifetimes"));
    ASSIGN_OR_RETURN(const Network network, encoding_->Decode(genomes[0]));
    ASSIGN_OR_RETURN(const std::string exported,
                     BrainOf(spec_).ExportNumpy(spec_, NameNetwork(network, InterfaceOf(spec_))));
    return Json::parse(exported);
  }

 private:
  Job JobOf(v1::Purpose purpose, int64_t seed) const {
    Job job;
    job.spec = spec_.SerializeAsString();
    job.seed = seed;
    job.purpose = purpose;
    job.shared_lifetimes = true;
    job.group = TaskTraitsOf(spec_).Group(spec_);
    return job;
  }

  absl::StatusOr<Json> Evaluate(std::vector<Genome> genomes, int64_t seed, int64_t lifetimes) {
    if (lifetimes < 1 || lifetimes > kMaxLivesAtOnce / std::ssize(genomes))
      return BadInput("lifetimes: expected at least 1, and at most ", kMaxLivesAtOnce,
                      " for all genomes together");
    Job job = JobOf(v1::TEST, seed);
    job.lifetimes_each = static_cast<int>(lifetimes);
    job.order.resize(genomes.size());
    std::iota(job.order.begin(), job.order.end(), 0);
    job.individuals = Job::Genomes{std::make_shared<std::vector<Genome>>(std::move(genomes))};
    ASSIGN_OR_RETURN(const JobResult result, ComputeHere(job, evaluator_, threads_, [](int) {}));
    Json answer = {{"scores", result.scores}, {"measures", Json::object()}};
    for (const auto& [name, measure] : result.measures) answer["measures"][name] = measure.values;
    return answer;
  }

  const v1::Spec spec_;
  Evaluator evaluator_;
  const int threads_;
  std::unique_ptr<Encoding> encoding_;
  const GeneSpace* space_ = nullptr;
  v1::Scaling scaling_;
};

class ProblemCommand : public Command {
 public:
  void Define(Flags& flags) override {
    spec_.Define(flags);
    DefineThreads(flags, threads_);
    external::DefineOffers(flags);
  }

  absl::Status Run() override {
    RETURN_IF_ERROR(CapSimdFromEnvironment());
    spdlog::set_level(spdlog::level::off);
    ASSIGN_OR_RETURN(const Study study, spec_.Load());
    if (study.request.arms_size() != 1)
      return BadInput("sweep: a problem has one setting of each key");
    Problem problem(study, static_cast<int>(threads_));
    ASSIGN_OR_RETURN(const Json about, problem.Open());
    Print(Dump(about) + "\n");
    for (std::string line; std::fflush(stdout) == 0 && std::getline(std::cin, line);) {
      try {
        const absl::StatusOr<Json> answer = problem.Answer(Json::parse(line));
        Print(
            Dump(answer.ok() ? *answer : Json{{"error", std::string(answer.status().message())}}) +
            "\n");
      } catch (const Json::exception& error) {
        return BadInput("stdin: ", error.what());
      }
    }
    return absl::OkStatus();
  }

 private:
  SpecInput spec_;
  int64_t threads_ = 0;
};

const bool kProblemRegistered = RegisterCommand(
    78, {"problem", "Score the genomes that come on stdin, for Python's Problem",
         "neuromod problem cues.toml --task cues=build/cues", std::make_shared<ProblemCommand>()});

}  // namespace
}  // namespace neuromod
