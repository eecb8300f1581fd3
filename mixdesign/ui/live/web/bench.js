// The bench view: one run at a time, large enough for a tablet. It moves from run to run without the server.

import { isBlank, rowsOf, valueOf, workedOut } from "./cells.js";
import { count, element, isComposing, setText, textOf } from "./dom.js";
import { textInput, tickInput } from "./fields.js";
import { session } from "./session.js";

const lastRuns = new Map(); // by study, for when the tab is opened again
const openFolds = new Set(); // they stay open from run to run

function section(titles, lines) {
  if (!lines.length) return null;
  const spans = titles.map((title) => element("span", {}, title));
  return element("section", {}, element("div", { className: "mix-line mix-titles" }, ...spans), ...lines);
}

export function bench(root, first) {
  let data = first;
  let controls = [];
  let drawn = ""; // the run and the columns that the form was built for
  let sent = first.focus?.[1]; // the run that the profiler has just added
  const picker = element("select", { ariaLabel: "Run", onchange: () => go(picker.value) });
  const progress = element("span", { className: "mix-progress" });
  const back = element("button", { onclick: () => step(-1) }, "‹ Previous");
  const next = element("button", { className: "mix-primary", onclick: () => step(1) }, "Next run ›");
  const form = element("div", { className: "mix-run" });
  root.append(element("header", {}, picker, progress), form, element("footer", {}, back, next));

  const readings = () => data.columns.filter(({ key }) => key.startsWith("values/"));
  const value = (row, key) => valueOf(session.cell(["runs", row, key]));
  const isDone = (row) => value(row, "excluded") || status(row) === "failed" || isRead(row);
  const runs = () => rowsOf(session.tables.runs).map(({ id, number }) => ({ row: id, number: number ?? "…" }));
  const columnsWhere = (test) => data.columns.filter(({ key }) => test(key));

  function status(row) {
    const workedOutStatus = workedOut(data, row, "marked", session.cell(["runs", row, "marked"]));
    return workedOutStatus ?? (value(row, "marked") || "planned");
  }

  function isRead(row) {
    if (!readings().length) return status(row) === "made";
    return readings().every(({ key }) => !isBlank(value(row, key)));
  }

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
      if (event.key !== "Enter" || isComposing(event)) return;
      const inputs = [...form.querySelectorAll('input[type="text"]:not(details:not([open]) *)'), next];
      setTimeout(() => {
        if (document.activeElement === input) inputs[inputs.indexOf(input) + 1].focus();
      });
    });
    controls.push(control);
    return input;
  }

  function line(row, column) {
    const input = field(row, column, column.heading);
    const show = () => {
      input.placeholder = data.worked_out[column.key]?.[row]?.[0] ?? "";
    };
    controls.push({ update: show });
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
    const label = element("label", { htmlFor: input.id }, column.name);
    return element("div", { className: "mix-line" }, label, planned, input);
  }

  function fold(name, title, row, columns) {
    const ontoggle = ({ target }) => {
      if (target.open) openFolds.add(name);
      else openFolds.delete(name);
    };
    const lines = columns.map((column) => weighing(row, column));
    return element("details", { open: openFolds.has(name), ontoggle }, element("summary", {}, title), ...lines);
  }

  function statusLine(row, column) {
    const options = column.options.map((option) => element("option", {}, option));
    const menu = element("select", { ariaLabel: column.heading }, ...options);
    menu.onchange = () => {
      const edits = [session.edit(["runs", row, column.key], menu.value)];
      session.request({ kind: "edit", study: data.study, edits }, true);
    };
    const show = () => {
      if (menu.value !== status(row)) menu.value = status(row);
    };
    controls.push({ update: show });
    return element("label", { className: "mix-line" }, element("span", {}, column.heading), menu);
  }

  function settingLines(row) {
    const hasLot = (key) => key.startsWith("lots/") && data.worked_out[key][row];
    const columns = columnsWhere((key) => key.startsWith("settings/") || key === "block" || hasLot(key));
    return columns.map((column) => line(row, column));
  }

  function weighingLines(row) {
    const ingredients = columnsWhere((key) => key.startsWith("actual/"));
    const absent = ingredients.filter((column) => textOf(value(row, column.key) || value(row, column.plan)) === "0");
    const present = ingredients.filter((column) => !absent.includes(column));
    const fixed = present.filter((column) => column.folded);
    const lines = present.filter((column) => !column.folded).map((column) => weighing(row, column));
    if (fixed.length) {
      lines.push(fold("fixed", `Also weigh ${count(fixed.length, "fixed ingredient")}`, row, fixed));
    }
    if (absent.length) {
      lines.push(fold("absent", `Not in this run: ${count(absent.length, "ingredient")}`, row, absent));
    }
    return lines;
  }

  function measuringLines(row) {
    const columns = [...readings(), ...columnsWhere((key) => key === "made_on" || key === "note")];
    const results = columns.map((column) => line(row, column));
    const exclusion = tickInput(data.study, ["runs", row, "excluded"], false);
    controls.push(exclusion);
    const tick = element("label", { className: "mix-line mix-tick" }, exclusion.input, "Exclude this run from the fit");
    const marks = columnsWhere((key) => key === "marked").map((column) => statusLine(row, column));
    return [...results, ...marks, tick];
  }

  function draw(row) {
    controls = [];
    const settings = section(["Set"], settingLines(row));
    const amounts = section(["Weigh", "Planned", "Actual"], weighingLines(row));
    const results = section(["Measure"], measuringLines(row));
    form.replaceChildren(element("div", {}, amounts, settings), element("div", {}, results));
  }

  // The run that was just sent here, or the one last shown, or else the first that is not done.
  function chooseRun(all) {
    const exists = (wanted) => all.some(({ row }) => row === wanted);
    if (exists(sent)) {
      lastRuns.set(data.study, sent);
      sent = null;
    }
    if (!exists(lastRuns.get(data.study)) && !session.typing.size) {
      const firstOpen = all.find(({ row }) => !isDone(row)) ?? all[0];
      lastRuns.set(data.study, firstOpen?.row);
    }
    return lastRuns.get(data.study);
  }

  function updatePicker(all, row) {
    while (picker.length > all.length) picker.lastChild.remove();
    all.forEach((run, at) => {
      const option = picker.options[at] ?? picker.appendChild(element("option"));
      if (option.value !== run.row) option.value = run.row;
      const words = [`Run ${run.number}`, value(run.row, "label"), isDone(run.row) ? "✓" : ""];
      setText(option, words.filter(Boolean).join(" "));
    });
    if (picker.value !== row) picker.value = row;
  }

  function update() {
    if (session.study !== data.study) return;
    const all = runs();
    const row = chooseRun(all);
    const wanted = JSON.stringify([row, data.columns]);
    if (wanted !== drawn && !session.typing.size) {
      drawn = wanted;
      if (row) draw(row);
      else form.replaceChildren("The table has no runs yet. Add some under Enter.");
    }
    for (const control of controls) control.update();
    updatePicker(all, row);
    setText(progress, `${all.filter((run) => isDone(run.row)).length} of ${all.length} done`);
    back.disabled = row === all[0]?.row;
    next.disabled = row === all.at(-1)?.row;
  }

  const stop = session.listen(update);
  update();
  return {
    change(changed) {
      data = changed;
      update();
    },
    destroy() {
      stop();
      for (const control of controls) control.enter?.();
    },
  };
}
