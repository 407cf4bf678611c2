#ifndef NEUROMOD_SERVER_STORE_LATEST_VIEW_H_
#define NEUROMOD_SERVER_STORE_LATEST_VIEW_H_

#include "server/store/sqlite.h"

namespace neuromod {

// Makes `individuals` answer, on this reading connection, as if no run were behind (populations.h).
// A population is bred again only when a query reads its members. From now on the connection sees
// the database as it is at this moment.
absl::Status ShowLatestIndividuals(Sqlite& db);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_LATEST_VIEW_H_
