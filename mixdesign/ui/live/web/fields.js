// Text fields, ticks and choices, each bound to a cell.

import { isBlank, rivals, valueOf } from "./cells.js";
import { element, isComposing, setText, textOf } from "./dom.js";
import { session } from "./session.js";
import { isInterruption } from "./streamlit.js";

let idCount = 0;

function newElementId() {
  idCount += 1;
  return `mix-${idCount}`;
}

// An input that follows its cell, except while it is being typed in. Call `update` when the study changes.
export function textInput(study, address, { lines = 1, redraw = true } = {}) {
  const input = lines > 1 ? element("textarea", { rows: lines }) : element("input", { type: "text" });
  Object.assign(input, { autocomplete: "off", spellcheck: false, id: newElementId() });
  let shown = {};
  let isTyping = false;

  function update() {
    if (isTyping || session.study !== study) return;
    shown = session.cell(address);
    if (input.value !== textOf(valueOf(shown))) input.value = textOf(valueOf(shown));
    input.classList.toggle("mix-disputed", rivals(shown).length > 1);
    input.classList.toggle("mix-waiting", session.isWaiting(address));
  }

  function finish(keep) {
    if (!isTyping) return;
    isTyping = false;
    session.typing.delete(enter);
    if (keep && input.value !== textOf(valueOf(shown))) {
      session.request({ kind: "edit", study, edits: [session.edit(address, input.value, Object.keys(shown))] }, redraw);
    } else {
      session.notify();
    }
  }

  const enter = () => finish(true);
  input.oninput = () => {
    if (isTyping) return;
    isTyping = true;
    session.typing.add(enter);
    session.notify();
  };
  input.onblur = (event) => {
    if (!isInterruption(event)) enter();
  };
  input.onkeydown = (event) => {
    if (isComposing(event)) return;
    if (event.key === "Escape") finish(false);
    if (event.key === "Enter" && (lines === 1 || event.ctrlKey || event.metaKey)) enter();
  };
  update();
  return { input, update, enter };
}

export function tickInput(study, address, redraw = true) {
  const input = element("input", { type: "checkbox" });
  input.onchange = () => {
    session.request({ kind: "edit", study, edits: [session.edit(address, input.checked)] }, redraw);
  };
  const update = () => {
    if (session.study === study) input.checked = Boolean(valueOf(session.cell(address)));
  };
  update();
  return { input, update };
}

function heading({ label, explanation }, control) {
  const title = control ? element("label", { htmlFor: control.id }, label) : element("span", {}, label);
  const tip = element("span", { role: "tooltip", id: newElementId() }, explanation);
  if (explanation) control?.setAttribute("aria-describedby", tip.id);
  const hint = element("span", { className: "mix-hint", tabIndex: 0 }, tip);
  return element("div", { className: "mix-label" }, title, explanation && hint);
}

function arrange(root, { inline }) {
  root.classList.toggle("mix-inline", Boolean(inline));
  root.style.setProperty("--field-width", inline ?? "");
}

export function textField(root, data) {
  const { input, update, enter } = textInput(data.study, data.address, { lines: data.lines });
  root.append(element("div"), input);
  const change = (data) => {
    root.firstChild.replaceWith(heading(data, input));
    input.placeholder = data.placeholder;
    arrange(root, data);
  };
  change(data);
  const stop = session.listen(update);
  const destroy = () => {
    stop();
    enter();
  };
  return { change, destroy };
}

export function tickField(root, data) {
  const { input, update } = tickInput(data.study, data.address);
  const words = element("span", {}, data.label);
  root.append(element("label", {}, input, words));
  return { change: (data) => setText(words, data.label), destroy: session.listen(update) };
}

export function choiceField(root, first) {
  let update;

  function change(data) {
    const { study, address, options, style } = data;
    const choose = (at) => {
      const [table, row] = address;
      const others = Object.entries(options[at].also).map(([column, value]) =>
        session.edit([table, row, column], value),
      );
      session.request({ kind: "edit", study, edits: [session.edit(address, options[at].value), ...others] }, true);
    };
    const hadFocus = root.contains(document.activeElement);
    const show = style === "menu" ? menu(root, data, choose) : buttons(root, data, choose);
    update = () => {
      if (session.study !== study) return;
      const value = valueOf(session.cell(address));
      const wanted = JSON.stringify(isBlank(value) ? (data.otherwise ?? null) : value);
      show(options.findIndex((option) => JSON.stringify(option.value) === wanted));
    };
    update();
    if (hadFocus) root.querySelector("select, :checked")?.focus({ preventScroll: true });
  }

  change(first);
  return { change, destroy: session.listen(() => update()) };
}

// This and `buttons` return a function that shows the option at an index as chosen.
function menu(root, data, choose) {
  const options = data.options.map(({ label }) => element("option", {}, label));
  const select = element("select", { id: newElementId() }, ...options);
  select.onchange = () => choose(select.selectedIndex);
  root.replaceChildren(heading(data, select), select);
  arrange(root, data);
  return (chosen) => {
    if (select.selectedIndex !== chosen) select.selectedIndex = chosen;
  };
}

function buttons(root, data, choose) {
  const { options, style } = data;
  const name = newElementId();
  const inputs = options.map((_, at) => element("input", { type: "radio", name, onchange: () => choose(at) }));
  const rows = options.map(({ label, caption }, at) =>
    element("label", {}, inputs[at], element("span", {}, label), style === "list" && element("small", {}, caption)),
  );
  const group = element("div", { className: `mix-${style}`, role: "radiogroup", ariaLabel: data.label }, ...rows);
  const caption = element("small");
  root.replaceChildren(heading(data), group, caption);
  return (chosen) => {
    for (const [at, input] of inputs.entries()) input.checked = at === chosen;
    setText(caption, style === "segments" ? (options[chosen]?.caption ?? "") : "");
  };
}
