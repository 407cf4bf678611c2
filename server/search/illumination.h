#ifndef NEUROMOD_SERVER_SEARCH_ILLUMINATION_H_
#define NEUROMOD_SERVER_SEARCH_ILLUMINATION_H_

#include <memory>
#include <vector>

#include "common/encodings/encoding.h"
#include "server/search/archive.h"

namespace neuromod {

// A search that fills an archive. A generation is its new networks, and then, in up to a fifth of
// its places, those of the archive that are evaluated again.
class Illumination : public Search {
 public:
  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override;
  std::shared_ptr<const Members> Ask(int generation) final;
  void Observe(absl::Span<const double> behaviours) final;
  std::string Tell(absl::Span<const double> fitness) final;

  bool KeepsArchive() const final { return true; }
  std::optional<Coverage> coverage() const final { return archive_.coverage(); }
  std::vector<std::pair<int, v1::Elite>> Elites() const final { return archive_.Elites(); }
  std::string Save() const final;
  absl::StatusOr<std::shared_ptr<const Members>> Load(Saved saved) final;
  // An elite's cell holds only for the scaling that it was found with.
  bool Rescale(const v1::Scaling& /*scaling*/) final { return false; }
  std::vector<Finalist> Finalists(const Members& last, absl::Span<const double> fitness,
                                  int count) const final;

 protected:
  Illumination(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding);
  // Fails with "key: cause" if the archive would be too large.
  static absl::Status Check(const v1::Spec& spec, const Encoding& encoding);

  // The new networks of generation().
  virtual std::vector<Genome> Propose(int count, Random& random) = 0;
  // Learns from those, before the archive takes them.
  virtual void Learn(absl::Span<const double> fitness) = 0;
  virtual void SaveOwn(v1::ArchiveState& state) const = 0;
  virtual bool LoadOwn(const v1::ArchiveState& state) = 0;

  // `mate` is used with the chance of evolution.crossover.
  Genome Child(const Genome& parent, const Genome& mate, Random& random) const;
  Genome ChildOfElites(Random& random) const;
  absl::Span<const double> BehaviourOf(int position) const;
  static int MostRetests(int population) { return population / 5; }

  const v1::Spec& spec() const { return spec_; }
  const std::shared_ptr<const Encoding>& encoding() const { return encoding_; }
  const Archive& archive() const { return archive_; }
  const Members& members() const { return *members_; }
  int generation() const { return generation_; }

 private:
  const v1::Spec spec_;
  const std::shared_ptr<const Encoding> encoding_;
  Archive archive_;
  int generation_ = 0;
  std::shared_ptr<const Members> members_;
  std::vector<Archive::Retest> retests_;
  std::vector<double> behaviours_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_ILLUMINATION_H_
