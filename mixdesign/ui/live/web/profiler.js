// The profiler: a row for each response, and a column for each ingredient and factor. The server computes everything.

import { element, setText } from "./dom.js";
import { session } from "./session.js";
import { heightsOf, Panel } from "./traces.js";

const LABEL_WIDTH = 190;
const LEAST_WIDTH = 116;
const MOST_WIDTH = 300;
const NUDGES = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -5, PageUp: 5 };
const PATIENCE_MS = 60000; // the best blend can take a while
const memories = new Map(); // by study: the blend and the locks, for when the tab is opened again

function markOf({ is_met: isMet }) {
  if (isMet === null) return "";
  return isMet ? "✓ " : "✗ ";
}

export const profiler = (root, data) => new Profiler(root, data);

class Profiler {
  #next = null; // a function that makes the next question
  #asking = null; // a promise that is settled when no question is left
  #views = []; // functions that each draw their part of a state
  #nudges = 0; // steps by the arrow keys that have not been asked for yet
  #bankSize = 0; // the columns in each bank, as it is built now

  constructor(root, data) {
    this.root = root;
    this.places = element("select", { ariaLabel: "Go to a blend", onchange: () => this.#go(this.places.value) });
    this.verdict = element("strong");
    this.warning = element("p", { className: "mix-warning", role: "status" });
    this.derived = element("p");
    this.banks = element("div");
    const onclick = () => this.#tell("bench");
    const send = element("button", { className: "mix-primary", onclick }, "Send to the bench");
    root.append(element("header", {}, this.places, this.verdict, send), this.warning, this.banks, this.derived);
    root.addEventListener("keydown", (event) => event.stopPropagation()); // Streamlit has shortcuts on letters
    this.change(data);
    this.sizes = new ResizeObserver(() => requestAnimationFrame(() => this.#build()));
    this.sizes.observe(root);
  }

  change(data) {
    const before = this.data;
    this.data = data;
    if (!memories.has(data.owner)) memories.set(data.owner, { locks: new Set(), loaded: null });
    this.memory = memories.get(data.owner);
    const isLoading = data.load && data.load.id !== this.memory.loaded;
    if (before?.analysis !== data.analysis) {
      this.state = data.start;
      this.#build(true);
      if (this.memory.row && !isLoading) this.#ask(() => ({}));
    }
    if (isLoading) {
      Object.assign(this.memory, { loaded: data.load.id, row: data.load.row });
      this.#ask(() => ({ row: data.load.row }));
      this.root.scrollIntoView({ block: "nearest" });
    }
    const mapIsBehind = data.follow && (!before?.follow || before.analysis !== data.analysis);
    if (isLoading || mapIsBehind) this.#rest();
  }

  destroy() {
    this.sizes.disconnect();
  }

  // Asking

  // One question is under way at a time. Of those that come up meanwhile only the last is asked, and it is made then.
  #ask(make) {
    this.#next = make;
    this.#asking ??= this.#askUntilDone();
  }

  async #askUntilDone() {
    this.root.ariaBusy = true;
    while (this.#next) {
      const question = { row: this.memory.row ?? this.state.row, locked: [...this.memory.locks], ...this.#next() };
      this.#next = null;
      this.#show(await this.#post(question));
    }
    this.#asking = null;
    this.root.ariaBusy = false;
  }

  async #post(question) {
    const { content } = await session.post("answers", question, PATIENCE_MS);
    return content ?? { trouble: "The server did not answer. Try again." };
  }

  async #tell(report) {
    await this.#asking;
    const { trouble } = await this.#post({ row: this.state.row, report });
    if (trouble) this.#draw(trouble);
    else session.page.drawSoon();
  }

  // The contour map follows the blend once it has come to rest.
  #rest() {
    if (this.data.follow) this.#tell("rest");
  }

  #go(place) {
    if (place === "best") setText(this.warning, "Looking for the best blend…");
    this.#ask(() => ({ go: place }));
    this.places.value = ""; // or the same place could not be chosen again
    this.#rest();
  }

  #move(column, make) {
    this.#ask(() => ({ column: column.at, ...make() }));
  }

  #nudge(column, times) {
    this.#nudges += times;
    this.#move(column, () => {
      const nudge = this.#nudges;
      this.#nudges = 0;
      return { nudge };
    });
  }

  // A drag always counts from the blend at which it began, so that dragging back restores that blend.
  #drag(column, value) {
    this.grip ??= { column, row: this.state.row };
    const { row } = this.grip;
    this.#move(column, () => ({ row, value }));
  }

  #release() {
    if (!this.grip) return;
    this.grip = null;
    if (!this.#asking) this.#draw();
    this.#rest();
  }

  #show(answer) {
    if (answer.trouble) {
      this.#draw(answer.trouble);
      return;
    }
    this.state = answer;
    this.memory.row = answer.row;
    this.#draw();
  }

  // Drawing

  #draw(trouble = "") {
    const { state } = this;
    const heights = this.data.layout.responses.map((response, at) => heightsOf(response, at, state.traces));
    // The scale only grows during a drag, or the lines would jump about.
    const held = (ends, at) => [Math.min(ends[0], this.heights[at][0]), Math.max(ends[1], this.heights[at][1])];
    this.heights = this.grip && this.heights ? heights.map(held) : heights;
    setText(this.verdict, state.verdict);
    setText(this.derived, state.derived);
    setText(this.warning, trouble || state.warning);
    for (const view of this.#views) view(state);
  }

  // Columns that do not fit side by side go into further banks below.
  #build(anew = false) {
    const { columns, responses, runs, has_goals: hasGoals } = this.data.layout;
    const most = Math.max(Math.floor(((this.root.clientWidth || innerWidth) - LABEL_WIDTH) / LEAST_WIDTH), 1);
    const bankCount = Math.ceil(columns.length / most);
    const size = Math.ceil(columns.length / bankCount);
    if (size === this.#bankSize && !anew) return;
    this.#bankSize = size;
    this.#views = [];
    const places = [["", "Go to…"]];
    if (hasGoals) places.push(["best", "The best blend"]);
    places.push(["typical", "A typical blend"], ...runs.map((run) => [run, `Run ${run}`]));
    this.places.replaceChildren(...places.map(([value, words]) => element("option", { value }, words)));
    this.banks.replaceChildren();
    for (let first = 0; first < columns.length; first += size) {
      const some = columns.slice(first, first + size);
      const bank = element("div", { className: "mix-bank" });
      bank.style.gridTemplateColumns = `${LABEL_WIDTH}px repeat(${size}, minmax(0, ${MOST_WIDTH}px))`;
      bank.append(element("div", { className: "mix-first" }), ...some.map((column) => this.#head(column)));
      responses.forEach((response, at) => {
        bank.append(this.#label(response, at), ...some.map((column) => this.#panel(column, response, at)));
      });
      this.banks.append(bank);
    }
    this.#draw();
  }

  #valueField(column) {
    const { name, unit, levels } = column;
    const field = levels
      ? element("select", {}, ...levels.map((level, value) => element("option", { value }, level)))
      : element("input", { type: "text", inputMode: "decimal", autocomplete: "off", onfocus: () => field.select() });
    field.ariaLabel = unit ? `${name} (${unit})` : name;
    field.oninput = () => {
      field.isTyped = true;
    };
    field.onchange = () => {
      const typed = field.value;
      field.isTyped = false;
      this.#move(column, () => ({ typed }));
      this.#rest();
    };
    return field;
  }

  #slider(column) {
    const [min, max] = column.ends;
    const slider = element("input", { type: "range", min, max, step: "any", ariaLabel: column.name });
    slider.oninput = () => this.#drag(column, slider.valueAsNumber);
    slider.onchange = () => this.#release();
    slider.onpointerdown = () => {
      this.grip = { column, row: this.state.row, isBySlider: true };
    };
    slider.onpointerup = () => setTimeout(() => this.#release());
    slider.onpointercancel = () => this.#release();
    slider.onkeydown = (event) => {
      if (event.key === "Tab" || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      if (event.key in NUDGES) this.#nudge(column, NUDGES[event.key]);
    };
    slider.onkeyup = (event) => {
      if (event.key in NUDGES) this.#rest();
    };
    return slider;
  }

  #lock({ at, name }) {
    const lock = element("input", { type: "checkbox", ariaLabel: `Lock ${name}`, checked: this.memory.locks.has(at) });
    lock.onchange = () => {
      if (lock.checked) this.memory.locks.add(at);
      else this.memory.locks.delete(at);
      this.#ask(() => ({}));
    };
    return lock;
  }

  #head(column) {
    const { at, name, unit, levels } = column;
    const field = this.#valueField(column);
    const slider = this.#slider(column);
    const lock = this.#lock(column);
    const amount = element("span");
    this.#views.push((state) => {
      if (!field.isTyped) field.value = levels ? state.values[at] : state.words[at];
      const isHeld = this.grip?.isBySlider && this.grip.column === column;
      if (!isHeld) slider.value = state.values[at];
      slider.ariaValueText = levels?.[state.values[at]] ?? `${state.words[at]} ${unit}`.trim();
      setText(amount, state.amounts[at] ?? "");
    });
    const row = (className, ...parts) => element("div", { className }, ...parts);
    return row(
      "mix-head",
      element("b", {}, name),
      row("mix-value", field, unit && element("span", {}, unit)),
      row("mix-small", amount, column.can_lock && element("label", {}, lock, "Lock")),
      slider,
      row("mix-small", ...(levels ? [] : column.end_words).map((end) => element("span", {}, end))),
    );
  }

  #label(response, at) {
    const value = element("output");
    const spread = element("small");
    const top = element("span");
    const bottom = element("span");
    const mark = element("span");
    value.ariaLive = "off";
    this.#views.push((state) => {
      const prediction = state.predictions[at];
      setText(value, prediction.words);
      setText(spread, prediction.spread);
      setText(mark, markOf(prediction));
      mark.className = prediction.is_met ? "mix-met" : "mix-missed";
      const [lowest, highest] = this.heights[at];
      setText(bottom, String(lowest));
      setText(top, String(highest));
    });
    const goal = element("small", {}, mark, response.goal);
    const words = element("div", {}, element("b", {}, response.title), value, spread, goal);
    return element("div", { className: "mix-first" }, words, element("div", { className: "mix-scale" }, top, bottom));
  }

  #panel(column, response, at) {
    const panel = new Panel(column, response, at);
    this.#views.push((state) => panel.draw(state, this.heights[at]));
    const cell = element("div", { className: "mix-panel" }, panel.svg);
    const follow = ({ clientX }) => {
      const { left, width } = panel.svg.getBoundingClientRect();
      this.#drag(column, column.ends[0] + ((clientX - left) / width) * (column.ends[1] - column.ends[0]));
    };
    // A finger that lands here may only mean to scroll, which cancels its pointer.
    let downAt = null;
    const letGo = () => {
      downAt = null;
      this.#release();
    };
    cell.onpointerdown = (event) => {
      if (event.button) return;
      cell.setPointerCapture(event.pointerId);
      downAt = event.clientX;
      if (event.pointerType !== "touch") follow(event);
    };
    cell.onpointermove = (event) => {
      if (downAt === null) return;
      if (this.grip || Math.abs(event.clientX - downAt) > 8) follow(event);
    };
    cell.onpointercancel = letGo;
    cell.onpointerup = (event) => {
      if (downAt !== null && !this.grip) follow(event); // a tap
      letGo();
    };
    return cell;
  }
}
