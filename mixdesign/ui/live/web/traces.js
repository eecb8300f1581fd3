// One panel of the profiler: a response against an ingredient or a factor. It holds no text, so it can be stretched.

const SIZE = 100;
const LAYERS = ["ruled-out", "band", "limit", "target", "runs", "read-limits", "guess", "trace", "cursor", "points", "now"];

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

const dots = (points) => points.map((point) => `M${point}h0`).join("");
// An arrowhead at a reading such as <0.5, which points to where the value lies.
const arrowhead = (point, side) => `M${point}m-2,0l2,${-4 * side}l2,${4 * side}`;
const line = (points) => (points.length ? `M${points.join("L")}` : "");

// Far enough to show the runs, the limits and the lines. Bands may be cut off.
export function heightsOf(response, at, traces) {
  const own = traces.flatMap((trace) => trace.y[at][0]);
  const values = [...response.runs, ...response.limits, response.target, ...own].filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const width = high - low || Math.abs(high) || 1;
  const step = [1, 2, 5, 10].map((x) => x * 10 ** Math.floor(Math.log10(width / 6))).find((x) => x >= width / 6);
  const ends = [Math.floor(low / step), Math.max(Math.ceil(high / step), Math.floor(low / step) + 1)];
  return ends.map((steps) => Number((steps * step).toPrecision(12)));
}

export class Panel {
  constructor(column, response, at) {
    Object.assign(this, { column, response, at });
    this.paths = Object.fromEntries(LAYERS.map((name) => [name, shape("path", { class: `mix-${name}` })]));
    this.svg = shape("svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": true });
    this.svg.append(...Object.values(this.paths));
  }

  draw(state, [bottom, top]) {
    const { column, response, at } = this;
    const [left, right] = column.ends;
    const across = (x) => (SIZE * (x - left)) / (right - left || 1);
    const up = (y) => Math.min(Math.max(SIZE * (0.96 - (0.92 * (y - bottom)) / (top - bottom)), -SIZE), 2 * SIZE);
    const point = (x, y) => (x === null || y === null ? [] : [`${across(x).toFixed(1)},${up(y).toFixed(1)}`]);
    const points = (xs, ys) => xs.flatMap((x, each) => point(x, ys[each]));
    const level = (y) => `M0,${up(y).toFixed(1)}H${SIZE}`;
    const drawn = Object.fromEntries(LAYERS.map((name) => [name, ""]));
    for (const { x, y, near } of state.traces.filter((trace) => trace.at === column.at)) {
      const [middle, low, high] = y[at];
      const ends = low ? [points(x, low), points(x, high)] : [[], []];
      if (x.length === 1) {
        drawn.points += dots(points(x, middle));
        drawn.trace += line(ends.flat());
        continue;
      }
      drawn.band += line([...ends[0], ...ends[1].reverse()]);
      for (let each = 1, last = ""; each < x.length; each++) {
        const kind = !low || (near[each - 1] && near[each]) ? "trace" : "guess";
        const pair = points(x.slice(each - 1, each + 1), middle.slice(each - 1, each + 1));
        if (pair.length === 2) drawn[kind] += kind === last ? `L${pair[1]}` : line(pair);
        last = pair.length === 2 ? kind : "";
      }
    }
    const now = state.values[column.at];
    const [low, high] = response.acceptable.map((end) => (end === null ? "" : up(end).toFixed(1)));
    drawn["ruled-out"] = (low && `M0,${low}H${SIZE}V${SIZE}H0Z`) + (high && `M0,${high}H${SIZE}V0H0Z`);
    drawn.limit = response.limits.map(level).join("");
    drawn.target = response.target === null ? "" : level(response.target);
    column.runs.forEach((x, run) => {
      if (across(x) < -3 || across(x) > SIZE + 3) return;
      const [side, place] = [response.sides[run], point(x, response.runs[run])];
      if (!side) drawn.runs += dots(place);
      else if (place.length) drawn["read-limits"] += arrowhead(place[0], side);
    });
    drawn.cursor = now === null ? "" : `M${across(now).toFixed(1)},0V${SIZE}`;
    drawn.now = dots(point(now, state.predictions[at].value));
    for (const [name, path] of Object.entries(this.paths)) {
      if (path.getAttribute("d") !== drawn[name]) path.setAttribute("d", drawn[name]);
    }
  }
}
