#ifndef NEUROMOD_CLIENT_OUTPUT_PICTURE_H_
#define NEUROMOD_CLIENT_OUTPUT_PICTURE_H_

#include <string>

#include "proto/trace.pb.h"

namespace neuromod {

// A figure in ASCII, at most about `width` columns wide. Empty for a sheet of images.
std::string DrawFigure(const v1::Figure& figure, int width);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_PICTURE_H_
