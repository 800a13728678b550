// Where the boxes go, and which part of the tree is seen.

const MARGIN = 14;
const READABLE = 0.8; // the scale at which text is easy to read
const FAR = 0.4; // the scale below which it is a blur

// The ways to draw the tree, the most familiar first. Sideways, the root is on the left.
const ARRANGEMENTS = [
  [boxFor(18, 3), false],
  [boxFor(12, 4), false],
  [boxFor(18, 3), true],
  [boxFor(36, 1), true],
  [boxFor(18, 1), false],
  [boxFor(9, 3), false],
  [boxFor(18, 1), true],
  [boxFor(9, 3), true],
  [boxFor(6, 4), false],
  [boxFor(24, 1, true), false],
  [boxFor(24, 1, true), true],
  [boxFor(12, 1, true), false],
].map(([box, isSideways]) => ({
  box,
  isSideways,
  leastX: box.width + (isSideways ? 30 : box.isFlat ? 24 : 10),
  leastY: box.height + (isSideways ? (box.isFlat ? 3 : 13) : box.isFlat ? 8 : 18),
}));
const FROM_AFAR = ARRANGEMENTS[4];

let arrangement = null;
let view = { x: 0, y: 0, stepX: 1, stepY: 1, scale: 1, fitted: true }; // x and y are its centre

const cellOf = (node, { isSideways }) =>
  isSideways ? [node.depth, node.column] : [node.column, node.depth];

// The view of the whole tree, if it is drawn in this way.
function whole(way, width, height) {
  const cells = story.nodes.map((node) => cellOf(node, way));
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => [
    -largest(cells.map((cell) => -cell[axis])),
    largest(cells.map((cell) => cell[axis])),
  ]);
  const [unitX, unitY] = [width / (right - left + 1), height / (bottom - top + 1)];
  const scale = Math.min(1.8, unitX / way.leastX, unitY / way.leastY);
  // The direction with room to spare is stretched, within reason.
  const stepX = Math.min(unitX / scale, 2 * way.leastX);
  const stepY = Math.min(unitY / scale, mostStepY(way, scale));
  return { x: ((left + right) / 2) * stepX, y: ((top + bottom) / 2) * stepY, stepX, stepY, scale };
}

const mostStepY = (way, scale) => Math.max(2 * way.leastY, 60 / scale);

function fit() {
  const frame = svg.getBoundingClientRect();
  const [width, height] = [frame.width - 2 * MARGIN, frame.height - 2 * MARGIN];
  if (!nodes.size || width <= 0 || height <= 0) return;
  const scales = ARRANGEMENTS.map((way) => whole(way, width, height).scale);
  const enough = Math.min(READABLE, 0.95 * largest(scales));
  const way = enough < FAR ? FROM_AFAR : ARRANGEMENTS[scales.findIndex((s) => s >= enough)];
  if (way !== arrangement) nodes.forEach((node) => drawBox(node, way.box));
  arrangement = way;
  byId("zoom").classList.toggle("left", way.isSideways); // away from the leaves
  look({ ...whole(way, width, height), fitted: true });
  place();
}

function place() {
  const { box, isSideways } = arrangement;
  const [dx, dy] = isSideways ? [box.width / 2, 0] : [0, box.height / 2];
  for (const node of nodes.values()) {
    const [across, down] = cellOf(node, arrangement);
    Object.assign(node, { x: across * view.stepX, y: down * view.stepY });
  }
  for (const { x, y, shape, edge, parent } of nodes.values()) {
    const from = nodes.get(parent);
    set(shape, { transform: `translate(${x} ${y})` });
    if (from) set(edge, { d: `M${from.x + dx} ${from.y + dy} ${x - dx} ${y - dy}` });
  }
}

function look(changes) {
  if (!arrangement) return;
  view = { ...view, fitted: false, ...changes };
  const frame = svg.getBoundingClientRect();
  const [width, height] = [frame.width / view.scale, frame.height / view.scale];
  set(svg, { viewBox: `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}` });
  svg.classList.toggle("far", view.scale < FAR);
  const tall = Math.min(14 / view.scale, 0.6 * view.stepY);
  svg.style.setProperty("--heighten", Math.max(1, tall / arrangement.box.height));
}

function zoom(factor, { x, y }) {
  if (!arrangement) return;
  const scale = Math.min(Math.max(view.scale * factor, 0.001), 6);
  const kept = view.scale / scale;
  // From near, the stretch would hide parents.
  const stepY = Math.min(view.stepY, mostStepY(arrangement, scale));
  const newY = (y * stepY) / view.stepY;
  look({ x: x + (view.x - x) * kept, y: newY + (view.y - y) * kept, stepY, scale });
  place();
}

function keepInSight(node) {
  if (view.fitted) return;
  const { width, height } = svg.viewBox.baseVal;
  const isOut =
    Math.abs(node.x - view.x) > (width - arrangement.box.width) / 2 ||
    Math.abs(node.y - view.y) > (height - arrangement.box.height) / 2;
  if (isOut) look({ x: node.x, y: node.y });
}
