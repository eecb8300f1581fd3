// The rules of `studies/notebook/cells.py`. Tables are Maps of rows, a row has versions for each column.

export const ADDED = "added";
export const REMOVED = "removed";

export const isBlank = (value) => !value || (typeof value === "object" && !Object.keys(value).length);

export function valueOf(versions = {}) {
  const ids = Object.keys(versions).sort();
  return versions[ids.findLast((id) => !isBlank(versions[id])) ?? ids.at(-1)];
}

export function rivals(versions = {}) {
  const values = Object.keys(versions).sort().map((id) => versions[id]);
  return [...new Map(values.map((value) => [isBlank(value) ? "" : JSON.stringify(value), value])).values()];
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

// The rows that are present. Runs stand by their numbers, and one that has none yet comes last.
export function rowsOf(table) {
  const rows = [...table].filter(([, cells]) => isPresent(cells)).map(([id, cells]) => ({ id, cells, number: valueOf(cells.number) }));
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
    for (const { address: [table, row, column], seen, value } of edits ?? []) {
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
  return [...crypto.getRandomValues(new Uint8Array(bytes))].map((x) => x.toString(16).padStart(2, "0")).join("");
}

let lastTime = 0;

export function newChangeId() {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return lastTime.toString(16).padStart(12, "0") + randomId(5);
}
