// Guesses where pasted cells go, to show them at once. `studies/notebook/pasting.py` decides where they really go.

import { ADDED, rowsOf, valueOf } from "./cells.js";
import { textOf } from "./dom.js";
import { session } from "./session.js";

const plain = (text) => textOf(text).replace(/[([].*/, "").trim().toLowerCase();

function columnTitled(columns, title) {
  if (!title) return undefined;
  return columns.find(({ name, heading }) => plain(name) === title || plain(heading) === title);
}

const takesPaste = (column) => column && column.kind !== "tick" && !column.fixed;

export function likelyEdits({ table, columns, only }, id, text, corner) {
  const lines = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  const titles = lines[0].map(plain);
  const named = titles.map((title) => columnTitled(columns, title));
  const hasHeader = lines.length > 1 && named.some(Boolean);
  const targets = hasHeader ? named : columns.slice(columns.indexOf(corner.column));
  // The pasted column that says which row each line is for, if there is one.
  const keyAt = hasHeader ? titles.findIndex((title, at) => title === "run" || named[at]?.key === "name") : -1;
  const rows = rowsOf(session.tables[table]).filter((row) => !only || only.includes(row.id));
  const start = rows.findIndex((row) => row.id === corner.row);
  const below = start < 0 ? [] : rows.slice(start);
  const rowCalled = (name) => rows.find((row) => plain(row.number ?? valueOf(row.cells.name)) === plain(name));
  const body = hasHeader ? lines.slice(1) : lines;

  return body.flatMap((line, at) => {
    const existing = keyAt < 0 ? below[at] : rowCalled(line[keyAt]);
    const row = existing?.id ?? `${id}-${at}`;
    const cells = line
      .map((value, place) => ({ column: targets[place], value }))
      .filter(({ column, value }) => value && takesPaste(column));
    if (!cells.length || (only && !existing)) return [];
    const edits = cells.map(({ column, value }) => session.edit([table, row, column.key], value));
    return existing ? edits : [session.edit([table, row, ADDED], true), ...edits];
  });
}
