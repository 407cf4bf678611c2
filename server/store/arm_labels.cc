#include "server/store/arm_labels.h"

namespace neuromod {
namespace {

// Formats 1 and 2 do not say which runs were extended. They are those with another budget than
// the least of their arm.
constexpr char kFindExtensionsSql[] = R"sql(
UPDATE runs SET extended_by = max(1, planned_generations - least_planned),
  submitted_json = json_set(least_spec, '$.seed', seed)
FROM (
  SELECT run, spec, first_value(spec) OVER alike AS least_spec,
    first_value(planned) OVER alike AS least_planned
  FROM (SELECT id AS run, submitted_arm AS label, planned_generations - extended_by AS planned,
          json_set(coalesce(submitted_json, spec_json), '$.seed', 0) AS spec
        FROM runs WHERE study_id = ? AND planned_generations > 0)
  WINDOW alike AS (
    PARTITION BY label, json_remove(spec, '$.evolution.generations', '$.evolution.max_lifetimes',
                                    '$.evolution.max_actions')
    ORDER BY coalesce(spec ->> '$.evolution.max_lifetimes',
                      spec ->> '$.evolution.max_actions') IS NULL, planned))
WHERE id = run AND spec != least_spec)sql";

constexpr char kLabelSql[] = R"sql(
UPDATE runs SET arm = label FROM (
  SELECT run, iif(submitted_arm = '', substr(marks, 3), submitted_arm || marks) AS label FROM (
    SELECT id AS run, submitted_arm, program_label ||
      iif(submitted_json -> '$.evolution.stop_at' NOT NULL AND
          spec_json -> '$.evolution.stop_at' IS NULL, ', past stop_at', '') ||
      iif(extended_by > ?2, printf(', extended by %d generation%s', extended_by - ?2,
                                   iif(extended_by - ?2 = 1, '', 's')), '') ||
      iif(row_number() OVER twins > 1 AND planned_generations > 0,
          ', copy ' || row_number() OVER twins, '') AS marks
    FROM runs WHERE study_id = ?1
    WINDOW twins AS (PARTITION BY submitted_arm, program_label, spec_json ORDER BY id)))
WHERE id = run AND arm != label)sql";

}  // namespace

int64_t ExtensionOfStudy(Sqlite& db, int64_t study) {
  return db.Integer(
      "SELECT coalesce(min(extended_by) FILTER (WHERE NOT reached_stop AND state != 'cancelled'), "
      "max(extended_by)) FROM runs WHERE study_id = ? AND planned_generations > 0",
      study);
}

void LabelArms(Sqlite& db, int64_t study) {
  db.Run(kFindExtensionsSql, study);
  db.Run(kLabelSql, study, ExtensionOfStudy(db, study));
}

}  // namespace neuromod
