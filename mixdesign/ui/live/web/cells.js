// Reads and merges cells, by the rules of `studies/notebook/cells.py`.
// A table is a Map of rows, and a row has the versions of each of its columns.

export const ADDED = "added";
export const REMOVED = "removed";

export const isBlank = (value) => !value || (typeof value === "object" && !Object.keys(value).length);

export function valueOf(versions = {}) {
  const ids = Object.keys(versions).sort();
  return versions[ids.findLast((id) => !isBlank(versions[id])) ?? ids.at(-1)];
}

// The different values among a cell's versions. All blank ones count as one.
export function rivals(versions = {}) {
  const distinct = new Map();
  for (const id of Object.keys(versions).sort()) {
    const value = versions[id];
    distinct.set(isBlank(value) ? "" : JSON.stringify(value), value);
  }
  return [...distinct.values()];
}

export function versionsIn(row) {
  const ids = Object.entries(row).flatMap(([column, versions]) => (column === REMOVED ? [] : Object.keys(versions)));
  return [...new Set(ids)];
}

export function isPresent(row = {}) {
  if (!row[REMOVED]) return Object.keys(row).length > 0;
  const seen = new Set(Object.values(row[REMOVED]).flat());
  return versionsIn(row).some((id) => !seen.has(id));
}

// The rows that are present. Runs are sorted by their numbers, and one that has none yet comes last.
export function rowsOf(table) {
  const rows = [...table]
    .filter(([, cells]) => isPresent(cells))
    .map(([id, cells]) => ({ id, cells, number: valueOf(cells.number) }));
  return rows.sort((one, other) => (one.number ?? Number.MAX_VALUE) - (other.number ?? Number.MAX_VALUE));
}

// What the server has worked out for a cell, as long as nothing else has been typed there.
export function workedOut(data, row, key, versions) {
  const [text, seen] = data.worked_out[key]?.[row] ?? [];
  return seen?.join() === Object.keys(versions).sort().join() ? text : undefined;
}

export function withRequests(tables, requests) {
  const result = { ...tables };
  for (const { id, edits } of requests) {
    for (const { address, seen, value } of edits ?? []) {
      const [table, row, column] = address;
      if (result[table] === tables[table]) result[table] = new Map(tables[table]);
      const cells = result[table].get(row) ?? {};
      const kept = Object.entries(cells[column] ?? {}).filter(([version]) => !seen.includes(version));
      result[table].set(row, { ...cells, [column]: { ...Object.fromEntries(kept), [id]: value } });
    }
  }
  return result;
}

export function withDifferences(tables, differences) {
  const result = { ...tables };
  for (const [table, { rows, order }] of Object.entries(differences)) {
    const merged = new Map([...(tables[table] ?? []), ...rows]);
    result[table] = order ? new Map(order.map((row) => [row, merged.get(row)])) : merged;
  }
  return result;
}

export function randomId(bytes) {
  const random = crypto.getRandomValues(new Uint8Array(bytes));
  return [...random].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

let lastTime = 0;

export function newChangeId() {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return lastTime.toString(16).padStart(12, "0") + randomId(5);
}
