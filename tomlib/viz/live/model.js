// The model, one listener at a time, written to be read and not to be fast.
// This is its only copy outside Python. tests/book/test_live_model.py holds it to `simulate`.
//
// A market is { weights[i], r[i], visibility[i][j], quality[i][j], bias[slot], ranking },
// for types i and items j. It may be changed between any two arrivals.

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;
export const range = (length) => Array.from({ length }, (_, k) => k);

// Chance

// Uniform numbers in (0, 1) by Doty-Humphrey's sfc32, from three 32-bit words of seed.
function generator(a, b, c) {
  let counter = 1;
  const random = () => {
    const word = (a + b + counter++) | 0;
    [a, b, c] = [b ^ (b >>> 9), (c + (c << 3)) | 0, (((c << 21) | (c >>> 11)) + word) | 0];
    return ((word >>> 0) + 0.5) / 2 ** 32;
  };
  range(20).forEach(random); // so that neighbouring seeds part company
  return random;
}

// An index, in proportion to its weight.
function choose(weights, random) {
  let left = random() * sum(weights);
  const chosen = weights.findIndex((weight) => (left -= weight) < 0);
  return chosen < 0 ? weights.findLastIndex((weight) => weight > 0) : chosen;
}

function shuffled(length, random) {
  const order = range(length);
  for (let k = length - 1; k > 0; k--) {
    const other = Math.floor(random() * (k + 1));
    [order[k], order[other]] = [order[other], order[k]];
  }
  return order;
}

// Marsaglia and Tsang's method, for a shape of at least 1.
function gamma(shape, random) {
  const d = shape - 1 / 3;
  for (;;) {
    const x = Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
    const v = (1 + x / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(random()) < (x * x) / 2 + d * (1 - v + Math.log(v))) return d * v;
  }
}

// A draw from the posterior of a quality, under a uniform prior.
function guessQuality(trials, purchases, random) {
  const liked = gamma(1 + purchases, random);
  return liked / (liked + gamma(1 + trials - purchases, random));
}

// Rankings. Each gives the order in which type i is shown the items.

const POOL_WEIGHT = 20; // under "blended", the pool's guess counts as this many trials
const column = (table, j) => sum(table.map((row) => row[j]));

function pooledGuesses({ counts, trials, purchases, random }) {
  return counts.map((_, j) => guessQuality(column(trials, j), column(purchases, j), random));
}

export const RANKINGS = {
  none: () => null,
  random: (world) => shuffled(world.counts.length, world.random),
  popularity: (world) => world.chart(),
  quality: (world, market, i) => world.sorted(market.quality[i]),
  performance(world, market, i) {
    // Dinkelbach's method: favour the pull that converts better than the best shelf so far.
    const [pull, quality] = [world.pull(market, i, null), market.quality[i]];
    const heaviest = range(market.bias.length).sort((s, t) => market.bias[t] - market.bias[s]);
    let [best, record] = [null, -1];
    for (;;) {
      const order = world.sorted(pull.map((value, j) => value * (quality[j] - record)));
      const shelf = market.bias.map((_, slot) => order[heaviest.indexOf(slot)]);
      const shown = world.pull(market, i, shelf);
      const chance = sum(shown.map((value, j) => value * quality[j])) / sum(shown) || 0;
      if (chance <= record) return best;
      [best, record] = [shelf, chance];
    }
  },
  learned(world, market, i) {
    const [trials, purchases] = [world.trials[i], world.purchases[i]];
    return world.sorted(trials.map((tried, j) => guessQuality(tried, purchases[j], world.random)));
  },
  pooled: (world) => world.sorted(pooledGuesses(world)),
  blended(world, market, i) {
    const [trials, purchases] = [world.trials[i], world.purchases[i]];
    const shrunk = (guess, j) => (purchases[j] + POOL_WEIGHT * guess) / (trials[j] + POOL_WEIGHT);
    return world.sorted(pooledGuesses(world).map(shrunk));
  },
};

// One world

export class World {
  constructor(market, seed) {
    const zeros = () => market.quality.map((row) => row.map(() => 0));
    this.random = generator(...seed);
    this.counts = market.quality[0].map(() => 1); // as the chart shows them, true or not
    this.trials = zeros();
    this.purchases = zeros();
    this.priority = shuffled(this.counts.length, this.random); // breaks every tie
  }

  sorted(scores) {
    return [...this.priority].sort((j, k) => scores[k] - scores[j]);
  }

  chart() {
    return this.sorted(this.counts);
  }

  // Visibility times the slot's weight times count ** r, in logs so that no r overflows.
  pull(market, i, order) {
    const logs = this.counts.map((count, j) => {
      const slotWeight = order ? (market.bias[order.indexOf(j)] ?? 0) : 1;
      return Math.log(market.visibility[i][j] * slotWeight) + market.r[i] * Math.log(count);
    });
    const top = Math.max(...logs);
    return logs.map((value) => (value > -Infinity ? Math.exp(value - top) : 0));
  }

  // One listener arrives, tries one item, and may buy it. Returns whether they did.
  arrive(market) {
    const i = choose(market.weights, this.random);
    const pull = this.pull(market, i, RANKINGS[market.ranking](this, market, i));
    if (sum(pull) === 0) return false;
    const j = choose(pull, this.random);
    this.trials[i][j] += 1;
    if (this.random() >= market.quality[i][j]) return false;
    this.purchases[i][j] += 1;
    this.counts[j] += 1;
    return true;
  }

  // Fake purchases move the chart. The rankings that learn from trials do not see them.
  fake(j, purchases) {
    this.counts[j] += purchases;
  }

  // As in MusicLab: the k-th item from the top swaps counts with the k-th from the bottom.
  invert() {
    const [chart, before] = [this.chart(), [...this.counts]];
    chart.forEach((j, place) => (this.counts[j] = before[chart.at(-1 - place)]));
  }

  shares() {
    const total = sum(this.counts);
    return this.counts.map((count) => count / total);
  }
}

// Parallel worlds of one market

export class Worlds {
  constructor(market, size, seed, round = 0) {
    this.market = market;
    this.all = range(size).map((k) => new World(market, [seed, round, k]));
    this.sold = [0]; // true purchases in all worlds, after each number of arrivals
  }

  get arrivals() {
    return this.sold.length - 1;
  }

  advanceTo(arrivals) {
    while (this.arrivals < arrivals) {
      this.sold.push(this.sold.at(-1) + sum(this.all.map((world) => world.arrive(this.market))));
    }
  }

  // The fraction who bought, among the listeners after number `from` and up to `to`.
  efficiency(from, to) {
    return (this.sold[to] - this.sold[from]) / ((to - from) * this.all.length);
  }

  // The exponential of the entropy: so many equal items would be as diverse.
  diversity() {
    const entropy = (shares) => -sum(shares.map((share) => share * Math.log(share)));
    return mean(this.all.map((world) => Math.exp(entropy(world.shares()))));
  }

  // The part of one world's chart that must move to match another's, over all pairs of worlds.
  // It is tomlib.unpredictability times half the number of items.
  disagreement() {
    const shares = this.all.map((world) => world.shares());
    const gap = (one, other) => sum(one.map((share, j) => Math.abs(share - other[j]))) / 2;
    return mean(shares.flatMap((one, k) => shares.slice(0, k).map((other) => gap(one, other))));
  }
}

// Each item's quality, averaged over the listeners.
export function meanQuality({ quality, weights }) {
  return quality[0].map((_, j) => sum(weights.map((weight, i) => weight * quality[i][j])));
}
