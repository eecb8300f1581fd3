// Where pasted cells will most likely go, to show them at once. `studies/notebook/pasting.py` has the last word.

import { ADDED, rowsOf, valueOf } from "./cells.js";
import { textOf } from "./dom.js";
import { session } from "./session.js";

const plain = (text) => textOf(text).replace(/[([].*/, "").trim().toLowerCase();

export function likelyEdits({ table, columns, only }, id, text, corner) {
  const lines = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  const titles = lines[0].map(plain);
  const named = titles.map((title) => columns.find(({ name, heading }) => title && [plain(name), plain(heading)].includes(title)));
  const hasHeader = lines.length > 1 && named.some(Boolean);
  const targets = hasHeader ? named : columns.slice(columns.indexOf(corner.column));
  const key = hasHeader ? titles.findIndex((title, at) => title === "run" || named[at]?.key === "name") : -1;
  const rows = rowsOf(session.tables[table]).filter((row) => !only || only.includes(row.id));
  const start = rows.findIndex((row) => row.id === corner.row);
  const below = start < 0 ? [] : rows.slice(start);
  return lines.slice(hasHeader ? 1 : 0).flatMap((line, at) => {
    const own = key < 0 ? below[at] : rows.find((row) => plain(row.number ?? valueOf(row.cells.name)) === plain(line[key]));
    const row = own?.id ?? `${id}-${at}`;
    const cells = line.map((value, place) => [targets[place], value]).filter(([column, value]) => value && column && column.kind !== "tick" && !column.fixed);
    if (!cells.length || (only && !own)) return [];
    const edits = cells.map(([column, value]) => session.edit([table, row, column.key], value));
    return own ? edits : [session.edit([table, row, ADDED], true), ...edits];
  });
}
