// Reads a JSON list of Kubernetes objects on stdin, and prints the list of faults of each.
"use strict";

// kubernetes-models lets unknown keys through. Its validators read every key that they know, so one
// that was never read is misspelt or misplaced.
function watched(value, path, unread) {
  if (value === null || typeof value !== "object") return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, item] of Object.entries(value)) {
    unread.add(`${path}/${key}`);
    copy[key] = watched(item, `${path}/${key}`, unread);
  }
  return new Proxy(copy, {
    get(target, key) {
      unread.delete(`${path}/${String(key)}`);
      return target[key];
    },
  });
}

function faults(object) {
  const model = require(`kubernetes-models/${object.apiVersion}/${object.kind}`)[object.kind];
  const unread = new Set();
  let errors = [];
  try {
    model.prototype.validate.call(watched(object, "", unread));
  } catch (failure) {
    if (!failure.errors) throw failure;
    errors = failure.errors;
  }
  return [
    ...errors.map((error) => `${error.instancePath}: ${error.keyword}`),
    ...[...unread].map((path) => `${path}: unknown key`),
  ];
}

console.log(JSON.stringify(JSON.parse(require("fs").readFileSync(0, "utf8")).map(faults)));
