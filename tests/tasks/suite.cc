#include "tests/tasks/suite.h"

int main(int argc, char** argv) {
  return neuromod::WorkerMain<neuromod::suite::Suite>("suite", argc, argv);
}
