// The box of each task. Text from the story goes only into textContent, never into markup.
"use strict";

const byId = (id) => document.getElementById(id);
const story = JSON.parse(byId("story").textContent);
const nodes = new Map(story.nodes.map((node) => [node.id, node])); // best bound first
const svg = byId("tree");

const STAR = "M0-10 2.9-4 9.5-3.1 4.8 1.5 5.9 8.1 0 5-5.9 8.1-4.8 1.5-9.5-3.1-2.9-4z";
const [LETTER, FIGURE, LINE] = [7.3, 9.7, 14]; // the width of a letter and a digit, a line's height
const MOST_FIGURES = 14;

const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);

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

// At most `count` lines of at most `letters` each, broken at spaces if nothing is lost by that.
function wrapped(text, letters, count) {
  const broken = (atSpaces) => {
    const lines = [];
    let rest = [...clipped(text, 1000).trim()];
    while (rest.length > letters && lines.length < count - 1) {
      const space = atSpaces ? rest.lastIndexOf(" ", letters) : -1;
      lines.push(rest.splice(0, space > 0 ? space : letters).join(""));
      if (rest[0] === " ") rest.shift();
    }
    return { lines: [...lines, clipped(rest.join(""), letters)], fits: rest.length <= letters };
  };
  const [atSpaces, anywhere] = [broken(true), broken(false)];
  return (atSpaces.fits || !anywhere.fits ? atSpaces : anywhere).lines;
}

// A box for labels wrapped like that, with the bound under the label or beside it.
function boxFor(letters, count, isFlat = false) {
  const labels = story.nodes.map((node) => wrapped(node.label, letters, count));
  const lines = largest([1, ...labels.map((label) => label.length)]);
  const label = LETTER * largest([2, ...labels.flat().map((line) => [...line].length)]);
  const digits = largest([2, ...story.nodes.map((node) => node.bound.length)]);
  const figure = FIGURE * Math.min(digits, MOST_FIGURES);
  const width = 14 + (isFlat ? label + 8 + figure : Math.max(label, figure));
  return { letters, count, isFlat, label, figure, width, height: isFlat ? 20 : LINE * lines + 26 };
}

function drawBox(node, box) {
  const { shape } = node;
  const [left, top] = [-box.width / 2, -box.height / 2];
  shape.replaceChildren();
  add(shape, "title", "", `Task ${node.id}, bound ${node.bound}\n${node.label}`);
  set(add(shape, "rect"), { x: left, y: top, width: box.width, height: box.height, rx: 7 });
  wrapped(node.label, box.letters, box.count).forEach((line, row) => {
    const place = box.isFlat ? { x: left + 7 + box.label / 2, y: 4 } : { y: top + 16 + LINE * row };
    set(add(shape, "text", "label", line), place);
  });
  const figure = add(shape, "text", "figure", clipped(node.bound, MOST_FIGURES));
  set(figure, box.isFlat ? { x: -left - 7 - box.figure / 2, y: 5 } : { y: -top - 7 });
  const id = add(shape, "text", box.isFlat ? "id beside" : "id", node.id);
  set(id, box.isFlat ? { x: left - 3, y: -3 } : { x: left + 3, y: top - 3 });
  set(add(shape, "path", "star"), { d: STAR, transform: `translate(${-left - 1} ${top})` });
}
