// A sheet in AG Grid. The grid holds no values: it reads them from the session, and its editor writes them there.

import {
  ADDED,
  isBlank,
  newChangeId,
  randomId,
  REMOVED,
  rivals,
  rowsOf,
  valueOf,
  versionsIn,
  workedOut,
} from "./cells.js";
import { count, element, isComposing, textOf } from "./dom.js";
import { completed, editorFor } from "./editor.js";
import { columnLayout, gridHeight, headerHeightFor, ROW_HEIGHT, THEME, widthOfNames } from "./layout.js";
import { likelyEdits } from "./pasting.js";
import { session } from "./session.js";
import { undo } from "./status.js";
import { isInterruption } from "./streamlit.js";
import { createGrid, modules } from "./vendor/ag-grid.js";

// Typed with Option or AltGr. Alt with a plain letter or digit is a shortcut.
const isAltCharacter = ({ altKey, metaKey, key }) => altKey && !metaKey && /^[^a-z\d ]$/iu.test(key);
const isNavigation = ({ key }) => key.startsWith("Arrow") || ["PageUp", "PageDown", "Home", "End"].includes(key);

function consume(event) {
  event.preventDefault();
  event.stopPropagation();
}

export const grid = (root, data) => new Grid(root, data);

class Grid {
  #items = new Map(); // the grid's rows, by id
  #layout = ""; // what its rows and columns were made from
  #newRow = randomId(6); // the blank last row, which becomes real when it is typed in
  editor = null; // while a cell is being edited
  #anchor = null; // the other corner of a selection
  #selected = new Set();
  #moveOn = false; // Enter was pressed in the blank row, so the cursor goes to the next blank one
  #isDue = false; // to be drawn
  #hasJumped = false; // to the cell that another tab pointed at

  constructor(root, data) {
    this.root = root;
    this.data = data;
    root.dataset.table = data.table;
    root.tabIndex = 0; // or at every message, Streamlit's tabs would search all cells for one that takes the focus
    this.api = createGrid(root, this.#options(), { modules });
    this.exit = root.appendChild(element("span", { tabIndex: -1 }));
    root.addEventListener("keydown", (event) => this.#onKey(event), true);
    root.addEventListener("keydown", (event) => event.stopPropagation()); // Streamlit has shortcuts on letters
    root.addEventListener("mousedown", (event) => this.#select(event.shiftKey), true);
    root.addEventListener("focusout", (event) => {
      if (event.target === this.editor?.input && !isInterruption(event)) this.editor.enter();
    });
    this.stops = [
      session.listen(() => this.#schedule()),
      this.#listenWhileFocused("paste", (event) => this.paste(event)),
      this.#listenWhileFocused("copy", (event) => this.copy(event)),
    ];
    this.#draw();
  }

  change(data) {
    this.data = data;
    this.#schedule();
  }

  destroy() {
    for (const stop of this.stops) stop();
    this.editor?.enter();
    this.api.destroy();
  }

  // Returns a function that stops listening.
  #listenWhileFocused(type, listener) {
    const handle = (event) => {
      if (this.#hasFocus()) listener(event);
    };
    document.addEventListener(type, handle);
    return () => document.removeEventListener(type, handle);
  }

  #hasFocus() {
    return this.root.contains(document.activeElement);
  }

  #options() {
    return {
      theme: THEME,
      rowHeight: ROW_HEIGHT,
      headerHeight: ROW_HEIGHT,
      getRowId: ({ data }) => `row-${data.id}`,
      readOnlyEdit: true,
      enterNavigatesVerticallyAfterEdit: true,
      animateRows: false,
      suppressAnimationFrame: true,
      suppressMovableColumns: true,
      suppressHeaderFocus: true,
      suppressScrollOnNewData: true,
      suppressOverlays: ["loading", "noRows"],
      rowBuffer: 2,
      suppressRowHoverHighlight: true,
      defaultColDef: { sortable: false, cellDataType: false },
      onCellFocused: () => this.#markSelection(),
    };
  }

  // Reading

  address(row, column) {
    return [this.data.table, row, column.key];
  }

  #isPlanned(row, column) {
    return Boolean(column.plan) && isBlank(valueOf(session.cell(this.address(row, column))));
  }

  text(row, column) {
    const address = this.#isPlanned(row, column) ? [this.data.table, row, column.plan] : this.address(row, column);
    return workedOut(this.data, row, column.key, session.cell(address)) ?? textOf(valueOf(session.cell(address)));
  }

  #shown(row, column) {
    const values = rivals(session.cell(this.address(row, column)));
    if (values.length > 1) return values.map((value) => textOf(value) || "empty").join(" or ");
    const invites = row === this.#newRow && column === this.data.columns[0];
    return invites ? `+ ${this.data.noun}` : this.text(row, column);
  }

  // Writing

  write(edits, label = "") {
    const { study, table } = this.data;
    if (edits[0]?.address[1] === this.#newRow) {
      edits = [session.edit([table, this.#newRow, ADDED], true), ...edits];
      this.#newRow = randomId(6);
    }
    if (edits.length) session.request({ kind: "edit", study, label, edits }, table !== "runs");
  }

  #toggle(row, column) {
    const address = this.address(row, column);
    this.write([session.edit(address, !valueOf(session.cell(address)))]);
  }

  #remove(row) {
    const { table } = this.data;
    this.write([session.edit([table, row, REMOVED], versionsIn(session.tables[table].get(row)))]);
  }

  #clear() {
    const edits = [];
    for (const { row, column } of this.#selection().flat()) {
      const address = this.address(row, column);
      const isFilled = Object.values(session.cell(address)).some((value) => !isBlank(value));
      if (this.#isEditable(column) && isFilled) edits.push(session.edit(address, column.kind === "tick" ? false : ""));
    }
    this.write(edits, edits.length > 1 ? `Emptied ${count(edits.length, "cell")}` : "");
  }

  #isEditable(column) {
    return !column.fixed && !(this.data.only && column.key === "name");
  }

  paste(event) {
    const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
    const isOneCell = !/[\t\n\r]/.test(text);
    const corner = this.#selection()[0]?.[0];
    if (!corner || (isOneCell && this.editor)) return;
    event.preventDefault();
    const { study, table, columns, only } = this.data;
    if (isOneCell && corner.column.kind !== "tick") {
      if (text && this.#isEditable(corner.column)) {
        this.write([session.edit(this.address(corner.row, corner.column), completed(corner.column, text))]);
      }
      return;
    }
    if (this.editor) this.editor.isCancelled = true;
    this.api.stopEditing();
    const keys = columns.slice(columns.indexOf(corner.column)).map((column) => column.key);
    const id = newChangeId();
    const edits = likelyEdits(this.data, id, text, corner);
    session.request({ kind: "paste", id, study, table, row: corner.row, keys, only, text, edits }, true);
  }

  copy(event) {
    if (this.editor) return;
    event.clipboardData.setData("text/plain", this.#copied());
    event.preventDefault();
  }

  #copied() {
    // The apostrophe keeps a spreadsheet from running text as a formula.
    const guarded = (text) => (/^[=+@]|^-(?![\d.,]+$)/.test(text) ? `'${text}` : text);
    const quoted = (text) => (/["\t\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    const copied = ({ row, column }) => quoted(guarded(this.text(row, column)));
    const lines = this.#selection().map((line) => line.map(copied).join("\t"));
    return lines.join("\n");
  }

  // The cursor and the selection

  #cursor() {
    const cell = this.api.getFocusedCell();
    const row = cell && this.api.getDisplayedRowAtIndex(cell.rowIndex)?.data.id;
    return row ? { row, key: cell.column.getColId() } : null;
  }

  #focus(row, key) {
    const index = [...this.#items.keys()].indexOf(row);
    if (index < 0) return;
    this.api.ensureIndexVisible(index);
    this.api.setFocusedCell(index, key);
  }

  #select(extend) {
    this.#anchor = extend ? (this.#anchor ?? this.#cursor()) : null;
  }

  // The selected cells, row by row.
  #selection() {
    const cursor = this.#cursor();
    if (!cursor) return [];
    const between = (items, find) => {
      const ends = [cursor, this.#anchor ?? cursor].map((end) => items.findIndex((item) => find(item, end)));
      return ends.includes(-1) ? [] : items.slice(Math.min(...ends), Math.max(...ends) + 1);
    };
    const columns = between(this.data.columns, (column, end) => column.key === end.key);
    const rows = columns.length ? between([...this.#items.keys()], (row, end) => row === end.row) : [];
    return rows.map((row) => columns.map((column) => ({ row, column })));
  }

  #markSelection() {
    if (!this.#anchor && !this.#selected.size) return;
    const cells = this.#anchor ? this.#selection().flat() : [];
    this.#selected = new Set(cells.map(({ row, column }) => `${row} ${column.key}`));
    for (const item of this.#items.values()) item.isStale = true;
    this.#schedule();
  }

  #onKey(event) {
    if (this.editor) this.#onKeyWhileEditing(event);
    else this.#onKeyWhileBrowsing(event);
  }

  #onKeyWhileEditing(event) {
    if (isComposing(event)) {
      event.stopPropagation(); // the key is the input method's
      return;
    }
    this.editor.isCancelled = event.key === "Escape";
    this.#moveOn = event.key === "Enter" && this.editor.row === this.#newRow;
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step) return;
    const cursor = this.#cursor();
    const rows = [...this.#items.keys()];
    consume(event);
    this.api.stopEditing();
    this.#focus(rows[rows.indexOf(cursor.row) + step] ?? cursor.row, cursor.key);
  }

  #onKeyWhileBrowsing(event) {
    const { key } = event;
    const cell = this.#selection()[0]?.[0];
    const cursor = this.#cursor();
    const isPress = key === " " || key === "Enter";
    const hasModifier = event.ctrlKey || event.metaKey;
    if (key === "Escape") {
      consume(event);
      this.#leave();
    } else if (isPress && cursor?.key === "remove") {
      consume(event);
      if (cursor.row !== this.#newRow) this.#remove(cursor.row);
    } else if (isNavigation(event)) {
      this.#select(event.shiftKey);
    } else if (key === "Delete" || key === "Backspace") {
      consume(event);
      this.#clear();
    } else if (key === "z" && hasModifier) {
      consume(event);
      undo();
    } else if (key === "c" && event.metaKey) {
      navigator.clipboard?.writeText(this.#copied()); // Safari sends no copy event unless text is selected
    } else if (isComposing(event) || key === "Dead") {
      event.stopPropagation();
      this.#beginEditing();
    } else if (isAltCharacter(event)) {
      consume(event);
      this.#beginEditing(key);
    } else if (isPress && cell?.column.kind === "tick") {
      consume(event);
      this.#toggle(cell.row, cell.column);
    } else if (!hasModifier && key !== "Shift") {
      this.#select(false);
      this.#markSelection();
    }
  }

  // Tab would otherwise go through every cell before it reached the rest of the page.
  #leave() {
    this.api.clearFocusedCell();
    this.exit.focus();
  }

  // The grid itself does so only for plain keys.
  #beginEditing(key) {
    const cell = this.api.getFocusedCell();
    if (cell) this.api.startEditingCell({ rowIndex: cell.rowIndex, colKey: cell.column.getColId(), key });
  }

  // Drawing

  // Never from within one of the grid's own steps, but before the next key.
  #schedule() {
    if (this.#isDue) return;
    this.#isDue = true;
    queueMicrotask(() => {
      this.#isDue = false;
      if (!this.api.isDestroyed()) this.#draw();
    });
  }

  #draw() {
    const { study, table, columns, only, most_rows: most } = this.data;
    if (session.study !== study || !session.tables[table]) return;
    const shown = rowsOf(session.tables[table]).filter(({ id }) => !only || only.includes(id));
    if (!only && shown.length < most) shown.push({ id: this.#newRow });
    const layout = JSON.stringify([columns, widthOfNames(session.tables[table])]);
    const known = [...this.#items.keys()];
    const hasSameRows = known.length === shown.length && shown.every(({ id }, at) => id === known[at]);
    const isSame = layout === this.#layout && hasSameRows;
    // Rows and columns wait for the editor to close, since moving them would close it.
    if (!isSame && !this.editor) this.#rearrange(shown, layout);
    this.#refreshChanged(shown);
    this.#jumpOnce();
  }

  #refreshChanged(rows) {
    const changed = [];
    for (const { id, number, cells } of rows) {
      const item = this.#items.get(id);
      const worked = Object.values(this.data.worked_out).map((column) => column[id] ?? "").join();
      if (item && (item.cells !== cells || item.worked !== worked || item.isStale)) {
        // The cell that is being edited is not drawn, so its row is drawn again later.
        Object.assign(item, { number, cells, worked, isStale: id === this.editor?.row });
        changed.push(this.api.getRowNode(`row-${id}`));
      }
    }
    if (changed.length) this.api.refreshCells({ rowNodes: changed });
  }

  #jumpOnce() {
    const [, row, key] = this.data.focus ?? [];
    if (this.#hasJumped || !this.#items.has(row)) return;
    this.#hasJumped = true;
    // A cell takes no focus until its tab is shown, which a busy computer does some frames later.
    const jump = (tries) => {
      if (this.api.isDestroyed()) return;
      this.api.ensureColumnVisible(key);
      this.#focus(row, key);
      if (tries && !this.#hasFocus()) requestAnimationFrame(() => jump(tries - 1));
    };
    requestAnimationFrame(() => jump(60));
  }

  #rearrange(rows, layout) {
    const cursor = this.#hasFocus() ? this.#cursor() : null;
    if (layout !== this.#layout) this.api.setGridOption("columnDefs", this.#columnDefs());
    if (!this.#layout && !this.data.focus) requestAnimationFrame(() => this.#showReadings());
    this.#layout = layout;
    this.#items = new Map(rows.map(({ id, number }) => [id, this.#items.get(id) ?? { id, number }]));
    this.api.setGridOption("rowData", [...this.#items.values()]);
    const headerHeight = headerHeightFor(this.data.columns);
    this.api.setGridOption("headerHeight", headerHeight);
    const leastWidth = this.#columnDefs().reduce((sum, column) => sum + column.minWidth, 0);
    const scrollsSideways = leastWidth > this.root.clientWidth - 18;
    this.root.style.height = `${gridHeight(headerHeight, rows.length, scrollsSideways)}px`;
    if (cursor) {
      const row = this.#moveOn ? this.#newRow : cursor.row;
      if (row !== this.#cursor()?.row || !this.#hasFocus()) this.#focus(row, cursor.key);
    }
    this.#moveOn = false;
  }

  // They are what a user comes to type, and many ingredients would push them out of view.
  #showReadings() {
    const readings = this.data.columns.filter(({ key }) => key.startsWith("values/"));
    if (this.api.isDestroyed() || !readings.length || this.#hasFocus()) return;
    for (const { key } of [readings.at(-1), readings[0]]) this.api.ensureColumnVisible(key);
  }

  #columnDefs() {
    const { table, columns, only } = this.data;
    const aside = { suppressNavigable: true, resizable: false, cellClass: "mix-aside" };
    const number = {
      ...aside,
      colId: "number",
      headerName: "Run",
      pinned: "left",
      width: 56,
      minWidth: 56,
      // The server gives it, since a colleague may be adding a run too.
      valueGetter: ({ data }) => (data.id === this.#newRow ? "" : (data.number ?? "…")),
    };
    const remover = {
      ...aside,
      colId: "remove",
      pinned: "right",
      suppressNavigable: false,
      headerName: "",
      width: 32,
      minWidth: 32,
      valueGetter: ({ data }) => data.id !== this.#newRow,
      cellRenderer: ({ data, value }) => {
        const title = `Remove this ${this.data.noun}`;
        // The second click of two would land on the row that has moved up.
        const onclick = ({ detail }) => {
          if (detail < 2) this.#remove(data.id);
        };
        return value ? element("button", { title, ariaLabel: title, tabIndex: -1, onclick }, "×") : null;
      },
    };
    const definitions = columns.map((column) => this.#columnDef(column));
    if (table === "runs") return [number, ...definitions];
    return only ? definitions : [...definitions, remover];
  }

  #columnDef(column) {
    const { key, heading, kind } = column;
    const address = ({ data }) => this.address(data.id, column);
    const common = {
      colId: key,
      ...columnLayout(column, session.tables[this.data.table]),
      cellClass: `mix-${kind}-cell`,
      cellClassRules: {
        "mix-faint": ({ data }) => data.id === this.#newRow || this.#isPlanned(data.id, column),
        "mix-disputed": (cell) => rivals(session.cell(address(cell))).length > 1,
        "mix-waiting": (cell) => session.isWaiting(address(cell)),
        "mix-selected": ({ data }) => this.#selected.has(`${data.id} ${key}`),
      },
    };
    if (kind !== "tick") {
      const valueGetter = ({ data }) => this.#shown(data.id, column);
      return { ...common, valueGetter, editable: this.#isEditable(column), cellEditor: editorFor(this, column) };
    }
    return {
      ...common,
      valueGetter: (cell) => (cell.data.id === this.#newRow ? null : Boolean(valueOf(session.cell(address(cell))))),
      cellRenderer: ({ data, value }) => {
        const onchange = () => this.#toggle(data.id, column);
        if (value === null) return null;
        return element("input", { type: "checkbox", checked: value, tabIndex: -1, ariaLabel: heading, onchange });
      },
    };
  }
}
