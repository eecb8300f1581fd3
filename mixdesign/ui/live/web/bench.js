// One run at a time, large enough for a tablet. It moves from run to run without the server.

import { isBlank, rowsOf, valueOf, workedOut } from "./cells.js";
import { count, element, isComposing, setText, textOf } from "./dom.js";
import { textInput, tickInput } from "./fields.js";
import { session } from "./session.js";

const lastRuns = new Map(); // by study, for when the tab is opened again
const openFolds = new Set(); // they stay open from run to run

export function bench(root, first) {
  let data = first;
  let controls = [];
  let drawn = "";
  let sent = first.focus?.[1]; // the run that another tab has just added
  const picker = element("select", { ariaLabel: "Run", onchange: () => go(picker.value) });
  const progress = element("span", { className: "mix-progress" });
  const back = element("button", { onclick: () => step(-1) }, "‹ Previous");
  const next = element("button", { className: "mix-primary", onclick: () => step(1) }, "Next run ›");
  const form = element("div", { className: "mix-run" });
  root.append(element("header", {}, picker, progress), form, element("footer", {}, back, next));

  const readings = () => data.columns.filter(({ key }) => key.startsWith("values/"));
  const value = (row, key) => valueOf(session.cell(["runs", row, key]));
  const status = (row) => workedOut(data, row, "marked", session.cell(["runs", row, "marked"])) ?? (value(row, "marked") || "planned");
  const isRead = (row) => (readings().length ? readings().every(({ key }) => !isBlank(value(row, key))) : status(row) === "made");
  const isDone = (row) => value(row, "excluded") || status(row) === "failed" || isRead(row);
  const runs = () => rowsOf(session.tables.runs).map(({ id, number }) => ({ row: id, number: number ?? "…" }));

  function go(row) {
    session.enterAll();
    lastRuns.set(data.study, row);
    update();
  }

  function step(by) {
    const rows = runs().map(({ row }) => row);
    go(rows[rows.indexOf(lastRuns.get(data.study)) + by]);
    if (root.getBoundingClientRect().top < 0) root.scrollIntoView();
  }

  function field(row, column, label) {
    const control = textInput(data.study, ["runs", row, column.key], { redraw: false });
    const { input } = control;
    Object.assign(input, { ariaLabel: label, enterKeyHint: "next" });
    // A reading may need a minus, a semicolon or a word, which a number pad lacks.
    if (column.plan) input.inputMode = "decimal";
    input.addEventListener("keydown", (event) => {
      const inputs = [...form.querySelectorAll('input[type="text"]:not(details:not([open]) *)'), next];
      if (event.key === "Enter" && !isComposing(event)) setTimeout(() => document.activeElement === input && inputs[inputs.indexOf(input) + 1].focus());
    });
    controls.push(control);
    return input;
  }

  function line(row, column) {
    const input = field(row, column, column.heading);
    controls.push({ update: () => (input.placeholder = data.worked_out[column.key]?.[row]?.[0] ?? "") });
    return element("div", { className: "mix-line" }, element("label", { htmlFor: input.id }, column.heading), input);
  }

  function weighing(row, column) {
    const planned = element("strong");
    const input = field(row, column, `${column.name}, as weighed (${column.unit})`);
    const show = () => {
      const text = textOf(value(row, column.plan));
      setText(planned, /\d$/.test(text) ? `${text} ${column.unit}` : text || "–");
      input.placeholder = text ? "as planned" : column.unit;
    };
    controls.push({ update: show });
    return element("div", { className: "mix-line" }, element("label", { htmlFor: input.id }, column.name), planned, input);
  }

  function fold(name, title, row, columns) {
    const ontoggle = ({ target }) => (target.open ? openFolds.add(name) : openFolds.delete(name));
    const lines = columns.map((column) => weighing(row, column));
    return element("details", { open: openFolds.has(name), ontoggle }, element("summary", {}, title), ...lines);
  }

  function statusLine(row, column) {
    const menu = element("select", { ariaLabel: column.heading }, ...column.options.map((option) => element("option", {}, option)));
    menu.onchange = () => session.request({ kind: "edit", study: data.study, edits: [session.edit(["runs", row, column.key], menu.value)] }, true);
    controls.push({ update: () => menu.value === status(row) || (menu.value = status(row)) });
    return element("label", { className: "mix-line" }, element("span", {}, column.heading), menu);
  }

  function draw(row) {
    controls = [];
    const where = (test) => data.columns.filter(({ key }) => test(key));
    const section = (titles, lines) => {
      const heading = element("div", { className: "mix-line mix-titles" }, ...titles.map((title) => element("span", {}, title)));
      return lines.length > 0 && element("section", {}, heading, ...lines);
    };
    const settings = where((key) => key.startsWith("settings/") || key === "block" || (key.startsWith("lots/") && data.worked_out[key][row])).map((column) => line(row, column));
    const ingredients = where((key) => key.startsWith("actual/"));
    const absent = ingredients.filter((column) => textOf(value(row, column.key) || value(row, column.plan)) === "0");
    const fixed = ingredients.filter((column) => column.folded && !absent.includes(column));
    const amounts = ingredients.filter((column) => !absent.includes(column) && !fixed.includes(column)).map((column) => weighing(row, column));
    if (fixed.length) amounts.push(fold("fixed", `Also weigh ${count(fixed.length, "fixed ingredient")}`, row, fixed));
    if (absent.length) amounts.push(fold("absent", `Not in this run: ${count(absent.length, "ingredient")}`, row, absent));
    const results = [...readings(), ...where((key) => key === "made_on" || key === "note")].map((column) => line(row, column));
    const exclusion = tickInput(data.study, ["runs", row, "excluded"], false);
    controls.push(exclusion);
    const tick = element("label", { className: "mix-line mix-tick" }, exclusion.input, "Exclude this run from the fit");
    const marks = where((key) => key === "marked").map((column) => statusLine(row, column));
    form.replaceChildren(
      element("div", {}, section(["Weigh", "Planned", "Actual"], amounts), section(["Set"], settings)),
      element("div", {}, section(["Measure"], [...results, ...marks, tick])),
    );
  }

  function update() {
    if (session.study !== data.study) return;
    const all = runs();
    if (all.some(({ row }) => row === sent)) lastRuns.set(data.study, sent), (sent = null);
    if (!all.some(({ row }) => row === lastRuns.get(data.study)) && !session.typing.size) {
      lastRuns.set(data.study, (all.find(({ row }) => !isDone(row)) ?? all[0])?.row);
    }
    const row = lastRuns.get(data.study);
    const wanted = JSON.stringify([row, data.columns]);
    if (wanted !== drawn && !session.typing.size) {
      drawn = wanted;
      if (row) draw(row);
      else form.replaceChildren("The table has no runs yet. Add some under Enter.");
    }
    for (const control of controls) control.update();
    while (picker.length > all.length) picker.lastChild.remove();
    all.forEach((run, at) => {
      const option = picker.options[at] ?? picker.appendChild(element("option"));
      if (option.value !== run.row) option.value = run.row;
      setText(option, [`Run ${run.number}`, value(run.row, "label"), isDone(run.row) && "✓"].filter(Boolean).join(" "));
    });
    if (picker.value !== row) picker.value = row;
    setText(progress, `${all.filter((run) => isDone(run.row)).length} of ${all.length} done`);
    back.disabled = row === all[0]?.row;
    next.disabled = row === all.at(-1)?.row;
  }

  const stop = session.listen(update);
  update();
  return {
    change: (changed) => ((data = changed), update()),
    destroy: () => (stop(), controls.forEach((control) => control.enter?.())),
  };
}
