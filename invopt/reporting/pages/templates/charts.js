// SVG charts, drawn at the width they have so that text keeps its size on a phone.
//
// A chart is {x, y, height, series, rules, stops, hint, onPick, onStep}.
//   x, y    {label, min, max, dates, daily, suffix}; dates are days from 1970, daily names weekdays
//   series  {kind: "line" | "bars" | "marks" | "cells", label, tone, points, ...}
//           a point is [x, y], or [x, y, note] for a mark with a label beside it
//   rules   {x or y, label, tone}: a labelled line across the chart
//   stops   [x, y, text]: what the pointer and the arrow keys read out; y may be null

const SHAPES = {
  circle: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
  ring: "M-10 0a10 10 0 1 0 20 0a10 10 0 1 0-20 0",
  square: "M-5-5h10v10h-10z",
  diamond: "M0-7l7 7l-7 7l-7-7z",
  triangle: "M0-5l5 9h-10z",
  cross: "M-6-3l3-3l3 3l3-3l3 3l-3 3l3 3l-3 3l-3-3l-3 3l-3-3l3-3z",
};

const NOTE_DISTANCES = [7, 18, 32, 48, 66]; // pixels from a mark to its note
const NOTE_SIDES = [[1, -1], [1, 0], [0, -1], [-1, 0], [0, 1], [1, 1], [-1, -1], [-1, 1]];

// Making a formatter takes far longer than using one, and a redraw spells hundreds of values.
const formatters = new Map();

function format(Formatter, locale, options, value) {
  const key = JSON.stringify(options);
  if (!formatters.has(key)) formatters.set(key, new Formatter(locale, options));
  return formatters.get(key).format(value).replace("-", "−");
}

function formatNumber(value, decimals) {
  const size = Math.abs(value);
  const shown = decimals ?? (size >= 100 ? 0 : size >= 10 ? 1 : 2);
  const digits = { minimumFractionDigits: shown, maximumFractionDigits: shown };
  return format(Intl.NumberFormat, "en-US", digits, value);
}

function formatUnits(value) {
  return format(Intl.NumberFormat, "en-US", { maximumFractionDigits: 4 }, value);
}

function formatDay(day, parts = { weekday: "short", day: "numeric", month: "short" }) {
  return format(Intl.DateTimeFormat, "en-GB", { timeZone: "UTC", ...parts }, day * 864e5);
}

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function numberTicks(low, high, count, suffix = "") {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const notation = Math.max(-low, high) >= 1e5 ? "compact" : "standard";
  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high + step / 1e6; index++) {
    const value = index * step + 0; // turns −0 into 0
    const text = format(Intl.NumberFormat, "en-US", { notation, maximumSignificantDigits: 6 }, value);
    ticks.push([value, text + suffix]);
  }
  return ticks;
}

function dateTicks(low, high, count) {
  const monthly = high - low > 90;
  const days = [];
  for (let day = Math.ceil(low); day <= high; day++) {
    const date = new Date(day * 864e5);
    if (monthly ? date.getUTCDate() === 1 : date.getUTCDay() === 1) days.push(day);
  }
  const years = high - low > 366;
  const parts = years ? { year: "numeric" } : monthly ? {} : { day: "numeric" };
  const every = Math.ceil((days.length * (years ? 1.5 : 1)) / count);
  return days
    .filter((_, index) => index % every === 0)
    .map((day) => [day, formatDay(day, { month: "short", ...parts })]);
}

function weekdayTicks(low, high, count) {
  const days = Array.from({ length: Math.floor(high) - Math.ceil(low) + 1 }, (_, index) => Math.ceil(low) + index);
  const every = Math.ceil((0.55 * days.length) / count); // a weekday's name is about half as wide as a date
  return days.filter((_, index) => index % every === 0).map((day) => [day, formatDay(day, { weekday: "short" })]);
}

function extent(chart, name) {
  const column = name === "x" ? 0 : 1;
  const values = chart.series.flatMap((series) => series.points.map((point) => point[column]));
  values.push(...(chart.rules ?? []).map((rule) => rule[name] ?? 0));
  const low = chart[name].min ?? values.reduce((a, b) => Math.min(a, b), 0) * 1.1;
  const high = chart[name].max ?? values.reduce((a, b) => Math.max(a, b), 0) * 1.08;
  return [low, high > low ? high : low + 1];
}

function drawFrame(container, chart) {
  const width = container.clientWidth;
  const height = chart.height ?? 260;
  const svg = add(container, "svg", { width, height, viewBox: `0 0 ${width} ${height}` });
  svg.setAttribute("aria-hidden", "true");
  const [xLow, xHigh] = extent(chart, "x");
  const [yLow, yHigh] = extent(chart, "y");
  const yTicks = numberTicks(yLow, yHigh, Math.max(3, height / 45), chart.y.suffix);
  const left = 12 + 7 * Math.max(4, ...yTicks.map(([, text]) => text.length));
  const [right, top, bottom] = [width - 16, 28, height - 40];
  const x = (value) => left + ((value - xLow) / (xHigh - xLow)) * (right - left);
  const y = (value) => bottom - ((value - yLow) / (yHigh - yLow)) * (bottom - top);
  const valueAt = (across, down) => [
    xLow + ((across - left) / (right - left)) * (xHigh - xLow),
    yLow + ((bottom - down) / (bottom - top)) * (yHigh - yLow),
  ];

  for (const [value, text] of yTicks) {
    const style = value === 0 ? "axis" : "grid";
    add(svg, "path", { class: style, d: `M${left} ${y(value)}H${right}` });
    add(svg, "text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, text);
  }
  const xTicks = chart.x.daily ? weekdayTicks : chart.x.dates ? dateTicks : numberTicks;
  for (const [value, text] of xTicks(xLow, xHigh, (right - left) / 50, chart.x.suffix)) {
    add(svg, "path", { class: "axis", d: `M${x(value)} ${bottom}v4` });
    add(svg, "text", { x: x(value), y: bottom + 17, "text-anchor": "middle" }, text);
  }
  add(svg, "text", { x: 0, y: 15 }, chart.y.label);
  add(svg, "text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, chart.x.label);
  return { svg, x, y, valueAt, left, right, top, bottom };
}

function drawMark(svg, series, across, down) {
  const shape = series.shape ?? "circle";
  const transform = `translate(${across} ${down}) scale(${series.scale ?? 1})`;
  add(svg, "path", { class: `mark ${shape} ${series.tone}`, d: SHAPES[shape], transform });
}

function drawSeries({ svg, x, y }, series) {
  const { kind, points, tone } = series;
  if (kind === "line") {
    const d = points.map(([a, b], index) => `${index ? "L" : "M"}${x(a)} ${y(b)}`).join("");
    add(svg, "path", { class: `line ${tone} ${series.stroke ?? ""}`, d });
  } else if (kind === "bars") {
    const width = Math.min(22, Math.max(series.thinnest ?? 1.5, 0.8 * (x(series.width) - x(0))));
    const bar = ([a, b]) => `M${x(a) - width / 2} ${y(0)}V${y(b)}h${width}V${y(0)}z`;
    add(svg, "path", { class: `bars ${tone}`, d: points.map(bar).join("") });
  } else if (kind === "cells") {
    const cell = ([a, b, c, d]) => `M${x(a) | 0} ${y(b) | 0}H${x(c) | 0}V${y(d) | 0}H${x(a) | 0}z`;
    const d = points.map(cell).join("");
    add(svg, "path", { fill: series.fill, d, "shape-rendering": "crispEdges" });
  }
  if (kind === "marks" || series.shape) {
    for (const [a, b] of points) drawMark(svg, series, x(a), y(b));
  }
}

// Each note takes the nearest free place around its mark, with a line to it if that is not close.
// One that finds no place is left to the readout.
function drawNotes({ svg, x, y, left, right, top, bottom }, allSeries) {
  const marks = allSeries
    .filter((series) => series.kind === "marks" || series.shape)
    .flatMap((series) => series.points.map(([a, b, note]) => [x(a), y(b), note]));
  const taken = marks.map(([across, down]) => [across - 5, down - 5, across + 5, down + 5]);
  const isFree = ([a, b, c, d]) =>
    a >= left && c <= right + 16 && b >= top - 10 && d <= bottom &&
    taken.every(([e, f, g, h]) => c <= e || a >= g || d <= f || b >= h);
  for (const [across, down, note] of marks.filter((mark) => mark[2])) {
    const text = add(svg, "text", { class: "dot-note" }, note);
    const [width, height] = [text.getComputedTextLength() + 2, 13];
    const places = NOTE_DISTANCES.flatMap((distance) =>
      NOTE_SIDES.map(([east, south]) => {
        const end = [across + east * distance, down + south * distance];
        const [a, b] = [end[0] + ((east - 1) * width) / 2, end[1] + ((south - 1) * height) / 2];
        return { distance, end, box: [a, b, a + width, b + height] };
      }),
    );
    const place = places.find(({ box }) => isFree(box));
    if (!place) {
      text.remove();
      continue;
    }
    taken.push(place.box);
    text.setAttribute("x", place.box[0] + 1);
    text.setAttribute("y", place.box[3] - 2);
    if (place.distance > NOTE_DISTANCES[0]) add(svg, "path", { class: "leader", d: `M${across} ${down}L${place.end}` });
  }
}

function drawRules({ svg, x, y, left, right, top, bottom }, rules) {
  rules.forEach((rule, index) => {
    const upright = "x" in rule;
    const d = upright ? `M${x(rule.x)} ${top}V${bottom}` : `M${left} ${y(rule.y)}H${right}`;
    add(svg, "path", { class: `line thin dashed ${rule.tone}`, d });
    const flipped = !upright || x(rule.x) > (left + right) / 2;
    const place = upright
      ? { x: x(rule.x) + (flipped ? -5 : 5), y: top + 11 + 15 * index }
      : { x: right, y: y(rule.y) - 5 };
    const style = { class: `label ${rule.tone}`, "text-anchor": flipped ? "end" : "start" };
    add(svg, "text", { ...place, ...style }, rule.label);
  });
}

function drawLegend(container, allSeries) {
  for (const cells of [false, true]) {
    const legend = add(container, "div", { class: "legend" });
    for (const series of allSeries) {
      if (!series.label || (series.kind === "cells") !== cells) continue;
      const entry = add(legend, "span");
      const svg = add(entry, "svg", { width: series.kind === "line" ? 22 : 16, height: 16 });
      if (series.kind === "line") {
        add(svg, "path", { class: `line ${series.tone} ${series.stroke ?? ""}`, d: "M0 8h22" });
      } else if (series.kind !== "marks") {
        const paint = cells ? { fill: series.fill, class: "grid" } : { class: `bars ${series.tone}` };
        add(svg, "path", { ...paint, d: "M2 2h13v12H2z" });
      }
      if (series.kind === "marks" || series.shape) {
        const scale = series.shape === "ring" ? 0.6 : 1;
        drawMark(svg, { ...series, scale }, series.kind === "line" ? 11 : 8, 8);
      }
      entry.append(series.label);
    }
  }
}

function listen(container, chart, frame, readout) {
  const stops = chart.stops ?? [];
  const cursor = add(frame.svg, "path", { class: "line thin yours" });
  let position = -1;
  const show = (index) => {
    position = Math.max(0, Math.min(stops.length - 1, index));
    const [a, b, text] = stops[position];
    const upright = `M0 ${frame.top}V${frame.bottom}`;
    cursor.setAttribute("d", b === null ? upright : SHAPES.ring);
    cursor.setAttribute("transform", `translate(${frame.x(a)} ${b === null ? 0 : frame.y(b)})`);
    readout.textContent = text;
  };
  const pointed = (event) => {
    const box = frame.svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  frame.svg.onpointermove = frame.svg.onpointerdown = (event) => {
    const [across, down] = pointed(event);
    const away = stops.map(([a, b]) => Math.hypot(frame.x(a) - across, b === null ? 0 : frame.y(b) - down));
    if (stops.length) show(away.indexOf(Math.min(...away)));
  };
  frame.svg.onclick = (event) => chart.onPick?.(...frame.valueAt(...pointed(event)));
  frame.svg.style.cursor = chart.onPick ? "crosshair" : "";
  container.onkeydown = (event) => {
    const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const target = { ArrowLeft: position - 1, ArrowRight: position + 1, Home: 0, End: Infinity }[event.key];
    if (chart.onStep && arrow) chart.onStep(...arrow);
    else if (stops.length && target !== undefined) show(target);
    else return;
    event.preventDefault();
  };
}

const drawnCharts = new Map();

function drawChart(container, chart) {
  drawnCharts.set(container, { chart, width: container.clientWidth });
  container.replaceChildren();
  drawLegend(container, chart.series);
  const frame = drawFrame(container, chart);
  for (const series of chart.series) drawSeries(frame, series);
  drawNotes(frame, chart.series);
  drawRules(frame, chart.rules ?? []);
  const hint = chart.hint ?? "Point at the chart, or use the arrow keys, to read its values.";
  listen(container, chart, frame, add(container, "p", { class: "readout", "aria-live": "polite" }, hint));
}

new ResizeObserver(() => {
  for (const [container, { chart, width }] of drawnCharts) {
    if (width !== container.clientWidth) drawChart(container, chart);
  }
}).observe(document.querySelector("main"));
