// The grid's cell editor. However the editing ends, even by scrolling or a new page, only Escape drops the text.

import { rivals } from "./cells.js";
import { element } from "./dom.js";
import { session } from "./session.js";

// In a column with options, the first letters of one will do.
export function completed({ options }, text) {
  const start = text.trim().toLowerCase();
  if (!start) return text;
  return options.find((option) => option.startsWith(start)) ?? text;
}

// AG Grid takes a class, and makes an instance of it for each cell that is edited.
export function editorFor(grid, column) {
  return class {
    init({ data, eventKey }) {
      this.row = data.id;
      this.address = grid.address(this.row, column);
      this.seen = Object.keys(session.cell(this.address));
      this.isDisputed = rivals(session.cell(this.address)).length > 1;
      this.before = grid.text(this.row, column);
      const isLetter = [...(eventKey ?? "")].length === 1;
      this.input = element("input", { className: "mix-editor", autocomplete: "off", spellcheck: false });
      this.input.ariaLabel = column.heading;
      this.input.value = isLetter ? eventKey : this.before;
      this.isTouched = isLetter;
      this.input.oninput = () => {
        this.isTouched = true;
      };
      grid.editor = this;
      session.typing.add(this.enter);
      session.notify();
    }

    enter = () => grid.api.stopEditing();
    getGui = () => this.input;
    getValue = () => this.input.value;
    refresh = () => true;

    afterGuiAttached() {
      this.input.focus();
      if (!this.isTouched) this.input.select();
    }

    destroy = () => {
      if (grid.editor !== this) return;
      grid.editor = null;
      session.typing.delete(this.enter);
      // Left among cells that cannot be selected, the caret has the browser search the whole grid for a place.
      if (grid.root.contains(getSelection().anchorNode)) getSelection().removeAllRanges();
      const isNew = this.input.value !== this.before || (this.isDisputed && this.isTouched);
      if (isNew && !this.isCancelled) {
        grid.write([session.edit(this.address, completed(column, this.input.value), this.seen)]);
      } else {
        session.notify();
      }
    };
  };
}
