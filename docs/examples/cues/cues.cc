#include "cues.h"

int main(int argc, char** argv) { return neuromod::WorkerMain<Cues>("cues", argc, argv); }
