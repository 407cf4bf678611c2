#ifndef NEUROMOD_SERVER_STORE_QUERY_H_
#define NEUROMOD_SERVER_STORE_QUERY_H_

#include <functional>
#include <string>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Runs a user's statement on a connection that only reads. It cannot change a setting
// or reach another file, and is stopped after 10 s of work or 128 MiB of results. `page` is
// called at least once; an error from it ends the query.
absl::Status RunQuery(Sqlite& db, const std::string& sql,
                      const std::function<absl::Status(const v1::QueryPage&)>& page);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_QUERY_H_
