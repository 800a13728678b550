// Replays the story that story.py wrote. It comes after boxes.js and view.js, in one script.

const FATES = {
  queued: "in the pool",
  selected: "selected",
  branched: "branched",
  solved: "solved",
  bound: "pruned by bound",
  overtaken: "overtaken in the pool",
  gap: "within the gap",
  infeasible: "infeasible",
  rule: "pruned by rule",
  dominated: "dominated",
  beam: "outside the beam",
  set_aside: "set aside",
  incumbent: "gave an incumbent",
};
const MOST_POOL_ROWS = 200;

let step = 0; // how many events have happened
let inspected = null; // the task that was clicked; otherwise the panel follows the search
let timer = null;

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
  node.shape = add(byId("nodes"), "g");
  node.shape.addEventListener("click", () => inspect(node));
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
    "Each box is a task, with its number at the corner and its bound in bold. Press Play or Step.";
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
  "zoom-in": [() => zoom(1.5, focused() ?? view), "+", "="],
  "zoom-out": [() => zoom(1 / 1.5, focused() ?? view), "-"],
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
