#include "bandit.h"

int main(int argc, char** argv) { return neuromod::WorkerMain<Bandit>("bandit", argc, argv); }
