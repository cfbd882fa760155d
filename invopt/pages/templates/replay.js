// The store day by day, as invopt.shelf.simulator has it. Quantities are whole base units.

function replay(pair, [reorderPoint, orderUpTo]) {
  const trigger = Math.min(reorderPoint, orderUpTo - 1);
  const days = [];
  let stock = orderUpTo;
  let position = orderUpTo;
  pair.lines.forEach((lines, day) => {
    stock += days[day - pair.leadTimeDays]?.ordered ?? 0;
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
    days.push({ stock, ordered, partial, full, short });
  });

  const sum = (measure) => days.reduce((total, day) => total + measure(day), 0);
  const held = sum((day) => Math.max(day.stock, 0));
  const orders = sum((day) => day.ordered > 0);
  const [partial, full] = [sum((day) => day.partial), sum((day) => day.full)];
  const holdingCost = held * pair.costs.holding;
  const orderingCost = orders * pair.costs.order_line;
  const stockoutCost =
    partial * pair.costs.partial_stockout + full * pair.costs.full_stockout + sum((day) => day.short) * pair.costs.shortage;
  return {
    days,
    stock: held / days.length / pair.baseUnits,
    orders,
    stockouts: partial + full,
    holdingCost,
    orderingCost,
    stockoutCost,
    cost: holdingCost + orderingCost + stockoutCost,
  };
}
