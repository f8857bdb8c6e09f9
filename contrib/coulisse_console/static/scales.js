// From times and prices to pixels.

const MINUTE = 60_000;
const PAUSE_MS = 4 * 60 * MINUTE;
const PAUSE_SHARE = 0.02;
const LABEL_PIXELS = 112;
const STEPS_MS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600].map((s) => s * 1000);

/** Hours in which nothing happened, such as a night, shrink to a narrow pause. */
export function timeScale(stamps, left, right) {
  const times = [...new Set(stamps)].map((ts) => ({ ts, ms: Date.parse(ts) })).sort((a, b) => a.ms - b.ms);
  const gaps = times.slice(1).map((time, n) => time.ms - times[n].ms);
  const busy = gaps.filter((gap) => gap < PAUSE_MS).reduce((sum, gap) => sum + gap, 0);
  const widths = gaps.map((gap) => (gap < PAUSE_MS ? gap : busy * PAUSE_SHARE || 1));
  const perMs = (right - left) / (widths.reduce((sum, width) => sum + width, 0) || 1);
  times.forEach((time, n) => (time.at = n ? times[n - 1].at + widths[n - 1] * perMs : left));
  const stretches = [[times[0], times[0]]];
  gaps.forEach((gap, n) => {
    if (gap < PAUSE_MS) stretches.at(-1)[1] = times[n + 1];
    else stretches.push([times[n + 1], times[n + 1]]);
  });
  const step = STEPS_MS.find((ms) => ms * perMs >= LABEL_PIXELS / 2) ?? STEPS_MS.at(-1);
  const places = new Map(times.map((time) => [time.ts, time.at]));
  return {
    at: (ts) => places.get(ts),
    pauses: stretches.slice(1).map(([first]) => first.at),
    ticks: timeTicks(stretches, step, perMs).filter((tick) => tick.at < right - 20),
    brief: step < MINUTE,
  };
}

/** Each stretch's start, then round times for as long as their labels have room. */
function timeTicks(stretches, step, perMs) {
  const ticks = [];
  let free = -Infinity;
  stretches.forEach(([first, last], n) => {
    const end = (stretches[n + 1]?.[0].at ?? Infinity) - LABEL_PIXELS / 2;
    if (first.at >= free) {
      ticks.push(first);
      free = first.at + LABEL_PIXELS + (step < MINUTE ? 16 : 0);
    }
    const offset = Date.parse(first.ts.slice(0, 19) + "Z") - Math.floor(first.ms / 1000) * 1000;
    for (let ms = Math.ceil((first.ms + offset) / step) * step - offset; ms <= last.ms; ms += step) {
      const at = first.at + (ms - first.ms) * perMs;
      if (at < free || at > end) continue;
      const ts = new Date(ms + offset).toISOString();
      free = at + (ts.slice(0, 10) === ticks.at(-1).ts.slice(0, 10) ? LABEL_PIXELS / 2 - 1 : LABEL_PIXELS);
      ticks.push({ ts, at });
    }
  });
  return ticks;
}

/** It takes in the refused prices that lie near; a wild one is pinned to the edge. */
export function priceScale(points, marks, bottom, top) {
  let low = Math.min(...points.map((point) => Number(point.low)));
  let high = Math.max(...points.map((point) => Number(point.high)));
  const reach = high - low || 1;
  const near = marks.map((mark) => Number(mark.price)).filter((price) => price > low - reach && price < high + reach);
  low = Math.min(low, ...near) - reach * 0.07;
  high = Math.max(high, ...near) + reach * 0.07;
  const rough = (high - low) / Math.max(2, (bottom - top) / 36);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 50; n++) {
    ticks.push((n * step).toFixed(Math.min(20, Math.max(0, -Math.floor(Math.log10(step))))));
  }
  const at = (price) => bottom + ((Number(price) - low) / (high - low)) * (top - bottom);
  return { at, ticks, clamped: (price) => Math.min(bottom, Math.max(top, at(price))) };
}
