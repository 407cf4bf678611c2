#ifndef NEUROMOD_SERVER_WEB_PAGE_H_
#define NEUROMOD_SERVER_WEB_PAGE_H_

#include <string>

#include "common/text/json.h"

namespace neuromod {

// One HTML file with all its styles and scripts. `script` is the file in assets/ that fills it from
// `data`. Its content security policy runs no other script, and loads nothing from another origin.
std::string WebPage(const std::string& script, const Json& data);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_PAGE_H_
