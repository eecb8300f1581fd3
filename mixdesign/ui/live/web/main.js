// The entry point. Streamlit calls `mount` for each part at every run. A part is built once, and then gets new data.

import { session } from "./session.js";

const BUILDERS = {
  status: async () => (await import("./status.js")).status,
  text: async () => (await import("./fields.js")).textField,
  tick: async () => (await import("./fields.js")).tickField,
  choice: async () => (await import("./fields.js")).choiceField,
  grid: async () => (await import("./grid.js")).grid,
  profiler: async () => (await import("./profiler.js")).profiler,
  bench: async () => (await import("./bench.js")).bench,
};
const builders = {};
const mounted = new WeakMap();

const styles = Object.assign(document.createElement("link"), { rel: "stylesheet" });
styles.href = new URL("style.css", import.meta.url);
const styled = new Promise((resolve) => {
  styles.onload = resolve;
  styles.onerror = resolve;
});
document.head.append(styles);

export async function mount(part) {
  const { data, parentElement: parent } = part;
  builders[data.part] ??= styled.then(BUILDERS[data.part]);
  const build = await builders[data.part];
  // Until the study has come, a field would look empty, and what was typed in it would have nowhere to go.
  if (data.study && !mounted.has(parent)) await session.arrivalOf(data.study);
  const spec = JSON.stringify(data);
  let instance = mounted.get(parent);
  if (instance && !instance.root.isConnected) {
    instance.view.destroy?.();
    instance = undefined;
  }
  if (!instance) {
    const root = parent.appendChild(document.createElement("div"));
    root.className = `mix mix-${data.part}`;
    instance = { root, spec, view: build(root, data, part) };
    mounted.set(parent, instance);
  } else if (instance.spec !== spec) {
    instance.spec = spec;
    instance.view.change(data, part);
  }
  // Streamlit also calls this clean-up when new data merely overtook this call.
  return () => {
    if (parent.isConnected || mounted.get(parent) !== instance) return;
    mounted.delete(parent);
    instance.view.destroy?.();
    instance.root.remove();
  };
}
