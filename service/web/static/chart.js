// A line chart of one figure against the pivots.

import { counted, number } from "./dom.js";

const MOST_POINTS = 500;
const MARGIN = { left: 66, right: 4, top: 10, bottom: 20 };

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
const brief = (value) => (Math.abs(value) >= 1e6 ? value.toExponential(2) : number(value, Math.abs(value) < 1 ? 2 : 4));

function thinned(points) {
  const stride = Math.ceil(points.length / MOST_POINTS);
  return points.filter((_, index) => index % stride === 0 || index === points.length - 1);
}

export function drawChart(svg, allPoints, field, markedIteration) {
  const { width, height } = svg.getBoundingClientRect();
  const points = thinned(allPoints.filter((point) => point[field] !== null));
  if (!points.length) {
    svg.setAttribute("aria-label", `No ${field} to show`);
    svg.replaceChildren(label(width / 2, height / 2, "middle", "Nothing to show"));
    return;
  }
  const values = points.map((point) => point[field]);
  const [low, high, last] = [Math.min(...values), Math.max(...values), points.at(-1).iteration];
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const x = (iteration) => left + ((right - left) * iteration) / (last || 1);
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low || 1);
  const corners = points.map((point) => `${x(point.iteration)},${y(point[field])}`);
  svg.setAttribute("aria-label", `The ${field} goes from ${brief(values[0])} to ${brief(values.at(-1))}`);
  svg.replaceChildren(
    ...[...new Set([low, (low + high) / 2, high])].flatMap((value) => [
      shape("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      label(left - 7, y(value) + 4, "end", brief(value)),
    ]),
    label(left, height - 4, "start", "0"),
    label(right, height - 4, "end", counted(last, "pivot")),
    shape("polyline", { class: "curve", points: [corners[0], ...corners].join(" ") }), // A lone point shows as a dot.
  );
  if (markedIteration !== undefined) {
    svg.append(shape("line", { class: "marker", x1: x(markedIteration), x2: x(markedIteration), y1: top, y2: bottom }));
  }
}
