// One panel of the profiler: a response against an ingredient or a factor. It holds no text, so it can be stretched.

const SIZE = 100;
const LAYERS = [
  "ruled-out",
  "band",
  "limit",
  "target",
  "runs",
  "read-limits",
  "guess",
  "trace",
  "cursor",
  "points",
  "now",
];

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

const dots = (points) => points.map((point) => `M${point}h0`).join("");
// An arrowhead at a reading such as <0.5, which points to where the value lies.
const arrowhead = (point, side) => `M${point}m-2,0l2,${-4 * side}l2,${4 * side}`;
const line = (points) => (points.length ? `M${points.join("L")}` : "");

// The next 1, 2 or 5 times a power of ten.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((factor) => factor * power).find((round) => round >= value);
}

// The ends of a response's axis: far enough to show the runs, the limits and the lines. Bands may be cut off.
export function heightsOf(response, at, traces) {
  const predicted = traces.flatMap((trace) => trace.y[at][0]);
  const values = [...response.runs, ...response.limits, response.target, ...predicted].filter((y) => y !== null);
  const low = Math.min(...values);
  const high = Math.max(...values);
  const width = high - low || Math.abs(high) || 1;
  const step = roundUp(width / 6);
  const bottom = Math.floor(low / step);
  const top = Math.max(Math.ceil(high / step), bottom + 1);
  return [bottom, top].map((steps) => Number((steps * step).toPrecision(12)));
}

// Turns values into the coordinates of the SVG.
function scaleFor([left, right], [bottom, top]) {
  const across = (x) => (SIZE * (x - left)) / (right - left || 1);
  const up = (y) => Math.min(Math.max(SIZE * (0.96 - (0.92 * (y - bottom)) / (top - bottom)), -SIZE), 2 * SIZE);
  // A list of one point, or of none if a value is missing.
  const point = (x, y) => (x === null || y === null ? [] : [`${across(x).toFixed(1)},${up(y).toFixed(1)}`]);
  const points = (xs, ys) => xs.flatMap((x, index) => point(x, ys[index]));
  return { across, up, point, points };
}

// This and the next two add to `drawn`, which has a path for each layer.
function addTrace(drawn, { points }, { x, y, near }, at) {
  const [middle, low, high] = y[at];
  const lower = low ? points(x, low) : [];
  const upper = low ? points(x, high) : [];
  if (x.length === 1) {
    drawn.points += dots(points(x, middle));
    drawn.trace += line([...lower, ...upper]);
    return;
  }
  drawn.band += line([...lower, ...upper.reverse()]);
  let lastLayer = "";
  for (let end = 1; end < x.length; end++) {
    const segment = points(x.slice(end - 1, end + 1), middle.slice(end - 1, end + 1));
    if (segment.length < 2) {
      lastLayer = "";
      continue;
    }
    const layer = !low || (near[end - 1] && near[end]) ? "trace" : "guess";
    drawn[layer] += layer === lastLayer ? `L${segment[1]}` : line(segment);
    lastLayer = layer;
  }
}

function addGoal(drawn, { up }, { acceptable, limits, target }) {
  const height = (y) => up(y).toFixed(1);
  const level = (y) => `M0,${height(y)}H${SIZE}`;
  const [low, high] = acceptable;
  if (low !== null) drawn["ruled-out"] += `M0,${height(low)}H${SIZE}V${SIZE}H0Z`;
  if (high !== null) drawn["ruled-out"] += `M0,${height(high)}H${SIZE}V0H0Z`;
  drawn.limit += limits.map(level).join("");
  if (target !== null) drawn.target += level(target);
}

function addRuns(drawn, { across, point }, column, response) {
  column.runs.forEach((x, run) => {
    if (across(x) < -3 || across(x) > SIZE + 3) return;
    const side = response.sides[run];
    const place = point(x, response.runs[run]);
    if (!side) drawn.runs += dots(place);
    else if (place.length) drawn["read-limits"] += arrowhead(place[0], side);
  });
}

export class Panel {
  constructor(column, response, at) {
    Object.assign(this, { column, response, at });
    this.paths = Object.fromEntries(LAYERS.map((name) => [name, shape("path", { class: `mix-${name}` })]));
    this.svg = shape("svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": true });
    this.svg.append(...Object.values(this.paths));
  }

  draw(state, heights) {
    const { column, response, at } = this;
    const scale = scaleFor(column.ends, heights);
    const drawn = Object.fromEntries(LAYERS.map((name) => [name, ""]));
    for (const trace of state.traces) {
      if (trace.at === column.at) addTrace(drawn, scale, trace, at);
    }
    addGoal(drawn, scale, response);
    addRuns(drawn, scale, column, response);
    const now = state.values[column.at];
    if (now !== null) drawn.cursor = `M${scale.across(now).toFixed(1)},0V${SIZE}`;
    drawn.now = dots(scale.point(now, state.predictions[at].value));
    for (const [name, path] of Object.entries(this.paths)) {
      if (path.getAttribute("d") !== drawn[name]) path.setAttribute("d", drawn[name]);
    }
  }
}
