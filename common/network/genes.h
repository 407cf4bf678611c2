#ifndef NEUROMOD_COMMON_NETWORK_GENES_H_
#define NEUROMOD_COMMON_NETWORK_GENES_H_

#include <string>
#include <vector>

namespace neuromod {

// An array of a brain file that evolves.
struct GeneArray {
  std::string name;
  std::vector<int> shape;
  int first = 0, size = 1;  // In Network::genes.
};

// All that evolves in a brain file. Generation 0 draws each gene around its mean.
struct Genes {
  std::vector<GeneArray> arrays;
  std::vector<float> means, spreads;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_GENES_H_
