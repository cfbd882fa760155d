// The store day by day, as invopt.simulation.simulator has it. Quantities are whole base units.

// As invopt.simulation.backroom has it. `pair.deliveries` holds the delivery days of the first week.
function backroomCost({ backroom, deliveries }, days) {
  if (!backroom) return 0;
  const week = [0, 1, 2, 3, 4, 5, 6].map((day) => {
    const since = Math.min(...deliveries.map((delivery) => (day - delivery + 7) % 7));
    const until = Math.min(...deliveries.map((delivery) => (delivery - day + 7) % 7 || 7));
    const round = (at) => Math.floor((at * backroom.refills) / (since + until));
    return { delivers: since === 0, startsRound: round(since) > round(since - 1) };
  });
  let [cost, stored, waiting] = [0, 0, false];
  days.forEach(({ morning, stock }, day) => {
    const { delivers, startsRound } = week[day % 7];
    if (delivers || day === 0) stored = Math.max(morning - backroom.shelf, 0);
    if (startsRound) waiting = morning > backroom.shelf;
    const refilled = waiting && stock < morning;
    if (refilled) waiting = false;
    cost += stored * backroom.storage + refilled * backroom.refill;
  });
  return cost;
}

function replay(pair, [reorderPoint, orderUpTo]) {
  const trigger = Math.min(reorderPoint, orderUpTo - 1);
  const days = [];
  let stock = orderUpTo;
  let position = orderUpTo;
  pair.lines.forEach((lines, day) => {
    stock += days[day - pair.leadTimeDays]?.ordered ?? 0;
    const morning = stock;
    let [partial, full, short, ordered] = [0, 0, 0, 0];
    for (const [quantity, leastForPartial] of lines) {
      if (stock < leastForPartial) full++;
      else if (stock < quantity) partial++;
      const given = Math.min(Math.max(stock, 0), quantity);
      const taken = pair.costs.lost ? given : quantity;
      short += quantity - given;
      stock -= taken;
      position -= taken;
    }
    if (pair.reviews[day] && position <= trigger) {
      ordered = Math.ceil((orderUpTo - position) / pair.multiple) * pair.multiple;
      position += ordered;
    }
    days.push({ morning, stock, ordered, partial, full, short });
  });

  const sum = (measure) => days.reduce((total, day) => total + measure(day), 0);
  const held = sum((day) => Math.max(day.stock, 0));
  const orders = sum((day) => day.ordered > 0);
  const [partial, full] = [sum((day) => day.partial), sum((day) => day.full)];
  const holdingCost = held * pair.costs.holding;
  const orderingCost = orders * pair.costs.order_line;
  const stockoutCost =
    partial * pair.costs.partial_stockout + full * pair.costs.full_stockout + sum((day) => day.short) * pair.costs.shortage;
  const backroom = backroomCost(pair, days);
  return {
    days,
    stock: held / days.length / pair.baseUnits,
    orders,
    stockouts: partial + full,
    holdingCost,
    orderingCost,
    stockoutCost,
    backroomCost: backroom,
    cost: holdingCost + orderingCost + stockoutCost + backroom,
  };
}
