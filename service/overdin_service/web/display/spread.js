// Spacing labels along a line.

/**
 * The shifts, least in the mean square, that leave `gap` between `boxes` and keep their order.
 * Boxes that collide are pooled into a run, which is centred on where its members want to be.
 */
export function spread(boxes, gap) {
  const runs = [];
  const packedLefts = [];
  let packed = 0;
  for (const { left, width } of boxes) {
    packedLefts.push(packed);
    let run = { count: 1, offset: left - packed };
    packed += width + gap;
    while (runs.length && runs.at(-1).offset > run.offset) run = pool(runs.pop(), run);
    runs.push(run);
  }
  const offsets = runs.flatMap(({ count, offset }) => Array(count).fill(offset));
  return boxes.map(({ left }, i) => packedLefts[i] + offsets[i] - left);
}

function pool(a, b) {
  const count = a.count + b.count;
  return { count, offset: (a.count * a.offset + b.count * b.offset) / count };
}
