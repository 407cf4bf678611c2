// neuromod: runs experiments, and reads their history.

#include "client/commands/registry.h"

int main(int argc, char** argv) {
  neuromod::Main(argc, argv,
                 {"neuromod", "Evolve neural networks that learn through neuromodulation.",
                  "neuromod run t-maze-single\nneuromod run --help", nullptr},
                 neuromod::TakeCommands());
}
