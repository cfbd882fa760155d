// A policy is [s, S] in base units. The library prices the future for a grid of policies, which
// includes today's and the recommended one; the history is replayed here for any policy.

const byId = (id) => document.getElementById(id);
const inUnits = (baseUnits) => baseUnits / pair.baseUnits;
const spell = (baseUnits) => formatUnits(inUnits(baseUnits));
const describe = ([low, high]) => `reorder at ${spell(low)}, order up to ${spell(high)}`;
const same = (first, second) => first[0] === second[0] && first[1] === second[1];
const plural = (amount, noun) => `${amount} ${noun}${amount === 1 ? "" : "s"}`;

const AXES = [pair.grid.reorderPoints, pair.grid.orderUpTos];
const NAMED = [
  { key: "today", label: "Today", tone: "today", shape: "square", policy: pair.today },
  { key: "new", label: "Recommended", tone: "new", shape: "diamond", policy: pair.recommended },
].filter(({ policy }) => policy);
const BANDS = [
  [0.02, "0–2%", "#fffbd6"],
  [0.1, "2–10%", "#e3efc0"],
  [0.25, "10–25%", "#b4dab8"],
  [0.5, "25–50%", "#86bfb6"],
  [1, "50–100%", "#6c9cab"],
  [Infinity, "more", "#66768f"],
];
let yours = pair.recommended;

// Rounding s down and S up changes nothing where demand and packs come in whole steps.
function placeOnGrid([low, high]) {
  const row = AXES[1].findIndex((level) => level >= high);
  return [AXES[0].findLastIndex((level) => level <= low), row];
}

function expected(policy) {
  const [column, row] = placeOnGrid(policy);
  const figures = pair.grid.figures[row]?.[column];
  if (!figures) return null;
  const named = Object.fromEntries(pair.grid.names.map((name, index) => [name, figures[index]]));
  return { ...named, policy: [AXES[0][column], AXES[1][row]] };
}

function fillColumn(table, key, figures) {
  const shown = figures && { ...figures, stockValue: figures.stock * pair.unitCost };
  for (const cell of byId(table).querySelectorAll(`[data-policy=${key}]`)) {
    const value = shown?.[cell.dataset.figure];
    const counted = table === "history" && ["orders", "stockouts"].includes(cell.dataset.figure);
    const money = /cost/i.test(cell.dataset.figure) && value < 1000;
    cell.textContent = shown ? formatNumber(value, counted ? 0 : money ? 2 : undefined) : "–";
  }
}

const DAYS = { label: pair.period, dates: true, min: pair.firstDay - 1, max: pair.firstDay + pair.lines.length };
const dated = (values) => values.map((value, day) => [pair.firstDay + day, inUnits(value)]);
const demand = pair.lines.map((lines) => lines.reduce((total, [quantity]) => total + quantity, 0));

function drawStock(days) {
  const stock = dated(days.map((day) => day.stock));
  const marks = (test) => stock.filter((_, index) => test(days[index]));
  const tried = !same(yours, pair.recommended);
  const others = NAMED.filter(({ policy }) => !same(policy, yours)).map(({ label, tone, policy }) => ({
    kind: "line", label, tone, stroke: tone === "today" ? "thin dashed" : "thin",
    points: dated(replay(pair, policy).days.map((day) => day.stock)),
  }));
  const tone = tried ? "yours" : "new";
  const readout = ({ stock, ordered, partial, full, short }, day) =>
    [
      `${formatDay(pair.firstDay + day)}: demand ${spell(demand[day])}`,
      stock < 0 ? `${spell(-stock)} owed` : `${spell(stock)} left`,
      pair.costs.lost && short && `${spell(short)} lost`,
      ordered && `ordered ${spell(ordered)}`,
      partial && plural(partial, "partial stock-out"),
      full && plural(full, "full stock-out"),
    ].filter(Boolean).join(", ") + ".";
  const orders = marks((day) => day.ordered);
  drawChart(byId("stock"), {
    x: DAYS,
    y: { label: `Units at the day’s end${pair.costs.lost ? "" : " (below 0: owed)"}` },
    series: [
      ...others,
      { kind: "line", label: tried ? "Yours" : "Recommended", tone, points: stock },
      { kind: "marks", label: "Order", tone, shape: "triangle", scale: orders.length > 40 ? 0.75 : 1.1, points: orders },
      { kind: "marks", label: "Stock-out", tone: "alarm", shape: "cross", points: marks((day) => day.partial + day.full) },
    ],
    stops: days.map((state, day) => [pair.firstDay + day, null, readout(state, day)]),
  });
}

function drawDemand() {
  const readout = (lines, day) =>
    `${formatDay(pair.firstDay + day)}: ${lines.map(([quantity]) => spell(quantity)).slice(0, 12).join(" + ")}` +
    `${lines.length > 12 ? " + …" : ""}${lines.length > 1 ? ` = ${spell(demand[day])}` : ""} units.`;
  drawChart(byId("demand"), {
    height: 190,
    x: DAYS,
    y: { label: "Units a day" },
    series: [{ kind: "bars", tone: "plain", width: 1, points: dated(demand) }],
    stops: pair.lines.flatMap((lines, day) => (lines.length ? [[pair.firstDay + day, null, readout(lines, day)]] : [])),
  });
}

function drawDistribution() {
  const { bars, width, chanceOfNone } = pair.distribution;
  const percent = (chance) => `${formatNumber(100 * chance, 1)}%`;
  let below = chanceOfNone;
  const stops = bars.map(([units, chance]) => {
    below += chance;
    return [units, null, `About ${formatUnits(units)} units: ${percent(chance)} chance. More than that: ${percent(Math.max(1 - below, 0))}.`];
  });
  const rules = [...NAMED, { label: "Yours", tone: "yours", policy: yours }]
    .filter(({ key, policy }) => key || !NAMED.some((named) => named.policy[0] === policy[0]))
    .map(({ label, tone, policy }) => ({ x: inUnits(policy[0]), tone, label: `${label}: s = ${spell(policy[0])}` }));
  drawChart(byId("distribution"), {
    height: innerWidth > 900 ? 480 : 280,
    x: { label: "Units demanded" },
    y: { label: "Chance", suffix: "%", max: 125 * Math.max(0, ...bars.map(([, chance]) => chance)) },
    series: [{ kind: "bars", tone: "plain", width, thinnest: 3, points: bars.map(([units, chance]) => [units, 100 * chance]) }],
    rules,
    stops,
    hint: bars.length ? undefined : "No demand is expected.",
  });
}

function costMap(id, costOf, unit) {
  const cells = [];
  AXES[1].forEach((high, row) => {
    AXES[0].forEach((low, column) => {
      if (low >= high && low > 0) return;
      const corners = [low, AXES[1][row - 1] ?? 0, AXES[0][column + 1] ?? low, high].map(inUnits);
      cells.push({ policy: [low, high], cost: costOf([low, high]), corners });
    });
  });
  const cheapest = cells.reduce((best, cell) => (cell.cost < best.cost ? cell : best));
  const recommendedWins = costOf(pair.recommended) <= cheapest.cost;
  const bandOf = (cell) => BANDS.find(([most]) => !(cell.cost / cheapest.cost - 1 > most));
  const bands = BANDS.map((band) => ({
    kind: "cells", label: band[1], fill: band[2],
    points: cells.filter((cell) => bandOf(cell) === band).map((cell) => cell.corners),
  }));
  const readout = ({ policy, cost }) => `${describe(policy)}: ${formatNumber(cost, 2)} ${unit}.`;
  const stops = cells.map((cell) => {
    const [left, bottom, right, top] = cell.corners;
    return [(left + right) / 2, (bottom + top) / 2, `Click to try ${readout(cell)}`];
  });
  const [widest, highest] = AXES.map((axis) => inUnits(axis.at(-1)));
  const inside = ([low, high]) => low <= widest && high <= highest;
  const mark = ({ label, tone, shape, policy }) => ({
    kind: "marks", label, tone, shape, points: [policy.map(inUnits)].filter(inside),
  });
  return () =>
    drawChart(byId(id), {
      height: 320,
      x: { label: "Reorder point s (units)", max: widest },
      y: { label: "Order up to S (units)", max: highest },
      series: [...bands, ...NAMED.map(mark), mark({ label: "Yours", tone: "yours", shape: "ring", policy: yours })],
      stops,
      hint: recommendedWins ? "No policy on this map beats the recommended one." : `Cheapest on this map: ${readout(cheapest)}`,
      onPick(low, high) {
        const under = ({ corners: [a, b, c, d] }) => a <= low && low <= c && b <= high && high <= d;
        choose(cells.find(under)?.policy ?? yours);
      },
      onStep(right, up) {
        const level = right ? 0 : 1;
        const next = right + up > 0
          ? AXES[level].find((value) => value > yours[level])
          : AXES[level].findLast((value) => value < yours[level]);
        move(level, next ?? yours[level]);
      },
    });
}

const drawMaps = [
  costMap("future-map", (policy) => expected(policy).cost, "a year"),
  costMap("history-map", (policy) => replay(pair, policy).cost, `in ${pair.lines.length} days`),
];
const fields = [byId("reorder-point"), byId("order-up-to")];
const sliders = [byId("reorder-point-slider"), byId("order-up-to-slider")];

function redraw() {
  const [past, future] = [replay(pair, yours), expected(yours)];
  fillColumn("history", "yours", past);
  fillColumn("future", "yours", future);
  byId("priced-at").textContent = !future
    ? "Yours lies off the cost map, so this page holds no expected figures for it."
    : same(future.policy, yours)
      ? ""
      : `Yours is priced as its neighbour on the cost map: ${describe(future.policy)}.`;
  placeOnGrid(yours).forEach((place, level) => {
    sliders[level].value = place < 0 ? AXES[level].length : place;
    sliders[level].setAttribute("aria-valuetext", `${spell(yours[level])} units`);
  });
  for (const { key, policy } of NAMED) byId(`use-${key}`).setAttribute("aria-pressed", same(policy, yours));
  drawStock(past.days);
  drawDistribution();
  for (const draw of drawMaps) draw();
}

function complain(fault, field) {
  byId("fault").textContent = fault;
  byId("fault").hidden = !fault;
  for (const each of fields) each.setAttribute("aria-invalid", Boolean(fault) && each === field);
}

function choose(policy) {
  yours = policy;
  fields.forEach((field, level) => (field.value = inUnits(policy[level])));
  complain("");
  redraw();
}

// Moving one level past the other takes the other along.
function move(level, value) {
  choose(level ? [Math.min(yours[0], value), value] : [value, Math.max(yours[1], value)]);
}

function readFields(event) {
  const typed = fields.map((field) => Math.round(field.valueAsNumber * pair.baseUnits));
  const unchanged = `The figures are still for: ${describe(yours)}.`;
  if (!typed.every((level) => level >= 0 && level <= pair.mostQuantity)) {
    complain(`Type numbers from 0 to ${spell(pair.mostQuantity)}. ${unchanged}`, event.target);
  } else if (typed[0] > typed[1]) {
    complain(`The reorder point cannot be above the order-up-to level. ${unchanged}`, event.target);
  } else {
    yours = typed;
    complain("");
    redraw();
  }
}

for (const level of [0, 1]) {
  fields[level].oninput = readFields;
  sliders[level].max = AXES[level].length - 1;
  sliders[level].oninput = () => move(level, AXES[level][sliders[level].value]);
}
for (const { key, policy } of NAMED) {
  byId(`use-${key}`).onclick = () => choose(policy);
  fillColumn("history", key, replay(pair, policy));
  fillColumn("future", key, expected(policy));
}
drawDemand();
choose(pair.recommended);
