// Replays the story that story.py wrote. Text from it goes only into textContent, never into markup.
"use strict";

const byId = (id) => document.getElementById(id);
const story = JSON.parse(byId("story").textContent);
const nodes = new Map(story.nodes.map((node) => [node.id, node])); // best bound first
const svg = byId("tree");

const FATES = {
  queued: "in the pool",
  selected: "selected",
  branched: "branched",
  bound: "pruned by bound",
  overtaken: "overtaken in the pool",
  gap: "within the gap",
  infeasible: "infeasible",
  rule: "pruned by rule",
  dominated: "dominated",
  set_aside: "set aside",
  incumbent: "gave an incumbent",
};
const STAR = "M0-10 2.9-4 9.5-3.1 4.8 1.5 5.9 8.1 0 5-5.9 8.1-4.8 1.5-9.5-3.1-2.9-4z";
const MOST_LETTERS = 18;
const MOST_POOL_ROWS = 200;
const HEIGHT = 40;
const MARGIN = 14;

const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
const letters = largest([
  3,
  ...story.nodes.map((n) => Math.max(n.label.length, 1.3 * n.bound.length)),
]);
const WIDTH = 7.3 * Math.min(letters, MOST_LETTERS) + 20;
const [LEAST_STEP_X, LEAST_STEP_Y] = [WIDTH + 12, HEIGHT + 18]; // between columns, and levels

let step = 0; // how many events have happened
let inspected = null; // the task that was clicked; otherwise the panel follows the search
let timer = null;
let view = { x: 0, y: 0, stepX: WIDTH, stepY: HEIGHT, scale: 1, fitted: true }; // its centre, and pixels for each unit

function add(parent, tag, className, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  if (className) element.setAttribute("class", className);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function clipped(text, length) {
  const characters = [...text.replace(/\s+/g, " ")];
  return characters.length > length
    ? characters.slice(0, length - 1).join("") + "\u2026"
    : characters.join("");
}

// Drawing, done once.

function build() {
  document.title = byId("title").textContent = story.title;
  byId("subtitle").textContent = story.subtitle;
  byId("slider").max = story.steps.length;
  byId("notice").hidden = !story.capped;
  byId("notice").textContent =
    `Only the first ${nodes.size} tasks of this search are shown. Raise max_nodes to see more.`;
  const occurring = new Set(story.steps.map((event) => event.what));
  for (const [fate, words] of Object.entries(FATES)) {
    if (occurring.has(fate)) add(byId("legend"), "li", fate, words);
  }
  nodes.forEach(buildNode);
}

function buildNode(node) {
  if (node.parent !== null) node.edge = add(byId("edges"), "path");
  const shape = (node.shape = add(byId("nodes"), "g"));
  add(shape, "title", "", `Task ${node.id}, bound ${node.bound}\n${node.label}`);
  set(add(shape, "rect"), { x: -WIDTH / 2, y: -HEIGHT / 2, width: WIDTH, height: HEIGHT, rx: 7 });
  set(add(shape, "text", "label", clipped(node.label, MOST_LETTERS)), { y: -4 });
  set(add(shape, "text", "figure", clipped(node.bound, MOST_LETTERS - 4)), { y: 13 });
  set(add(shape, "text", "id", node.id), { x: -WIDTH / 2 + 3, y: -HEIGHT / 2 - 3 });
  set(add(shape, "path", "star"), {
    d: STAR,
    transform: `translate(${WIDTH / 2 - 2} ${-HEIGHT / 2 - 2})`,
  });
  shape.addEventListener("click", () => inspect(node));
}

// The view.

function fit() {
  const box = svg.getBoundingClientRect();
  const [width, height] = [box.width - 2 * MARGIN, box.height - 2 * MARGIN];
  if (!nodes.size || width <= 0 || height <= 0) return;
  const columns = story.nodes.map((node) => node.column);
  const [left, right] = [-largest(columns.map((x) => -x)), largest(columns)];
  const levels = largest(story.nodes.map((node) => node.depth));
  const [unitX, unitY] = [width / (right - left + 1), height / (levels + 1)];
  const scale = Math.min(1.8, unitX / LEAST_STEP_X, unitY / LEAST_STEP_Y);
  // The direction with room to spare is stretched, within reason.
  const stepX = Math.min(unitX / scale, 2 * LEAST_STEP_X);
  const stepY = Math.min(unitY / scale, mostStepY(scale));
  look({
    x: ((left + right) / 2) * stepX,
    y: (levels / 2) * stepY,
    stepX,
    stepY,
    scale,
    fitted: true,
  });
  place();
}

const mostStepY = (scale) => Math.max(2 * LEAST_STEP_Y, 60 / scale);

function place() {
  const { stepX, stepY } = view;
  nodes.forEach((node) => Object.assign(node, { x: node.column * stepX, y: node.depth * stepY }));
  for (const { x, y, shape, edge, parent } of nodes.values()) {
    const above = nodes.get(parent);
    set(shape, { transform: `translate(${x} ${y})` });
    if (above) set(edge, { d: `M${above.x} ${above.y + HEIGHT / 2} ${x} ${y - HEIGHT / 2}` });
  }
}

function look(changes) {
  view = { ...view, fitted: false, ...changes };
  const box = svg.getBoundingClientRect();
  const [width, height] = [box.width / view.scale, box.height / view.scale];
  set(svg, { viewBox: `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}` });
  svg.classList.toggle("far", view.scale < 0.4);
  svg.style.setProperty(
    "--heighten",
    Math.max(1, Math.min(9 / view.scale, 0.6 * view.stepY) / HEIGHT),
  );
}

function zoom(factor, { x, y } = focused() ?? view) {
  const scale = Math.min(Math.max(view.scale * factor, 0.001), 6);
  const kept = view.scale / scale;
  const stepY = Math.min(view.stepY, mostStepY(scale)); // from near, the stretch would hide parents
  const newY = (y * stepY) / view.stepY;
  look({ x: x + (view.x - x) * kept, y: newY + (view.y - y) * kept, stepY, scale });
  place();
}

function keepInSight(node) {
  const { width, height } = svg.viewBox.baseVal;
  const isOut =
    Math.abs(node.x - view.x) > (width - WIDTH) / 2 ||
    Math.abs(node.y - view.y) > (height - HEIGHT) / 2;
  if (isOut && !view.fitted) look({ x: node.x, y: node.y });
}

// The state after some steps.

function replay() {
  const state = { ...story.start, fates: new Map(), finders: new Set(), best: null };
  for (const event of story.steps.slice(0, step)) {
    state.fates.set(event.id, event.what);
    if (event.what === "incumbent") {
      state.finders.add(event.id);
      if ("solution" in event) state.best = event;
    }
    state.incumbent = event.incumbent;
    state.bound = event.bound;
  }
  return state;
}

const focused = () => inspected ?? nodes.get(story.steps[step - 1]?.id);

function show() {
  const state = replay();
  const event = story.steps[step - 1];
  const caption =
    event?.caption ??
    "Each box is a task, with its number above and its bound in bold. Press Play or Step.";
  const isOver = step === story.steps.length;
  byId("caption").textContent = isOver ? `${event?.caption ?? ""} ${story.ending}`.trim() : caption;
  byId("counter").textContent = `${step} / ${story.steps.length}`;
  byId("slider").value = step;
  byId("incumbent").textContent = state.incumbent;
  byId("bound").textContent = state.bound;
  byId("solution").textContent = state.best?.solution ?? "";
  showTree(state);
  showTask(state);
  showPool(state);
}

function showTree({ fates, finders, best }) {
  const toBest = new Set();
  for (let node = nodes.get(best?.id); node; node = nodes.get(node.parent)) toBest.add(node);
  const current = focused();
  for (const node of nodes.values()) {
    const fate = fates.get(node.id);
    const marks = [
      finders.has(node.id) && "found",
      best?.id === node.id && "best",
      node === current && "current",
    ];
    set(node.shape, { class: ["node", fate ?? "unborn", ...marks.filter(Boolean)].join(" ") });
    if (node.edge)
      set(node.edge, { class: !fate ? "unborn" : toBest.has(node) ? "edge to-best" : "edge" });
  }
}

function showTask({ fates }) {
  const node = focused();
  byId("task-name").textContent = node ? `Task ${node.id}: ${FATES[fates.get(node.id)]}` : "Task";
  byId("task-label").textContent = node
    ? `${node.label}\nbound ${node.bound}, depth ${node.depth}`
    : "";
}

function showPool({ fates }) {
  const pool = story.nodes.filter((node) => fates.get(node.id) === "queued");
  byId("pool-size").textContent = pool.length;
  byId("pool").replaceChildren();
  for (const node of pool.slice(0, MOST_POOL_ROWS)) {
    const row = add(byId("pool"), "li", "queued");
    add(row, "b", "", node.bound);
    add(row, "span", "", clipped(node.label, 60));
    row.addEventListener("click", () => inspect(node));
  }
  if (pool.length > MOST_POOL_ROWS)
    add(byId("pool"), "li", "", `and ${pool.length - MOST_POOL_ROWS} more`);
}

// The controls.

function goTo(target) {
  step = Math.min(Math.max(target, 0), story.steps.length);
  inspected = null;
  show();
  if (focused()) keepInSight(focused());
}

function inspect(node) {
  inspected = node;
  show();
  keepInSight(node);
}

function pause() {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function play() {
  goTo(step === story.steps.length ? 0 : step + 1);
  if (step === story.steps.length) return pause();
  timer = setTimeout(play, Number(byId("speed").value));
  byId("play").textContent = "Pause";
}

function jump(target) {
  pause();
  goTo(target);
}

const ACTIONS = {
  first: [() => jump(0), "Home"],
  back: [() => jump(step - 1), "ArrowLeft", "PageUp"], // the page keys are a presenter's remote
  play: [() => (timer === null ? play() : pause()), " "],
  next: [() => jump(step + 1), "ArrowRight", "PageDown"],
  last: [() => jump(Infinity), "End"],
  "zoom-in": [() => zoom(1.5), "+", "="],
  "zoom-out": [() => zoom(1 / 1.5), "-"],
  fit: [fit, "0"],
};

function onKey(event) {
  const action = Object.values(ACTIONS).find(([, ...keys]) => keys.includes(event.key));
  const isTaken = event.target.matches?.(
    event.key === " " ? "select, button:focus-visible" : "select",
  );
  if (!action || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action[0]();
}

function onWheel(event) {
  if (window !== window.top && !event.ctrlKey) return; // in a notebook, the wheel scrolls the page
  event.preventDefault();
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(
    svg.getScreenCTM().inverse(),
  );
  zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, point);
}

function onDrag(event) {
  if (event.buttons)
    look({ x: view.x - event.movementX / view.scale, y: view.y - event.movementY / view.scale });
}

function followAddress() {
  jump(Number(/^#step=(\d+)$/.exec(location.hash)?.[1] ?? Infinity));
}

build();
for (const [id, [action]] of Object.entries(ACTIONS)) {
  byId(id).addEventListener("click", (event) => {
    action();
    if (event.detail) event.target.blur(); // after a mouse click, the space bar still means play
  });
}
byId("slider").addEventListener("input", (event) => jump(Number(event.target.value)));
byId("speed").addEventListener("change", (event) => event.target.blur());
document.addEventListener("keydown", onKey);
svg.addEventListener("wheel", onWheel, { passive: false });
svg.addEventListener("pointermove", onDrag);
window.addEventListener("hashchange", followAddress);
new ResizeObserver(() => (view.fitted ? fit() : look({}))).observe(byId("stage"));
followAddress();
fit();
