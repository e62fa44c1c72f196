// Three experiments for the landing page's dozen songs, each with a guess to make first.
//
// `play` is a generator. It yields what to say and how many listeners to run up to, and returns
// which guess came true, with the evidence. tests/book/test_live_model.py checks over many seeds
// that this is nearly always guess number `usual`.

import { mean, meanQuality } from "./model.js";

export const percent = (fraction) => `${Math.round(100 * fraction)}%`;
export const list = (words) => new Intl.ListFormat("en-GB").format(words);

export const SCENES = [
  {
    title: "Launch it again",
    question:
      "The same songs are launched in four separate worlds. Listeners see the chart, and follow " +
      "it keenly. Which song ends on top?",
    guesses: ["The best one, everywhere", "Another one, everywhere", "It depends on the world"],
    usual: 2,
    r: 1.5,
    ranking: "popularity",
    *play(worlds, names) {
      const quality = meanQuality(worlds.market);
      const best = quality.indexOf(Math.max(...quality));
      yield { until: 600, song: best, say: `Each world has its own chart. Watch ${names[best]}, the best song.` };
      const winners = worlds.all.map((world) => world.chart()[0]);
      return {
        outcome: new Set(winners).size > 1 ? 2 : Number(winners[0] !== best),
        seen: `The winners are ${list(winners.map((j) => names[j]))}. The best is ${names[best]}.`,
      };
    },
    lesson: "With feedback this strong, an early lead feeds itself. Lower r and reset to compare.",
    link: { page: "model", anchor: "parallel-worlds", words: "How luck picks a winner" },
  },
  {
    title: "Buy a hit",
    question:
      "Listeners see the purchase counts, and follow them mildly. After 300 listeners, the worst " +
      "song fakes 100 purchases. Where is it 3,000 listeners later?",
    guesses: ["Still first", "Mid-chart", "Back in the last three"],
    usual: 1,
    r: 0.5,
    ranking: "none",
    *play(worlds, names) {
      const quality = meanQuality(worlds.market);
      const song = quality.indexOf(Math.min(...quality));
      yield { until: 300, song, say: `An honest start. Watch ${names[song]}, the worst song.` };
      worlds.all.forEach((world) => world.fake(song, 100));
      yield { until: 3300, say: `${names[song]} fakes 100 purchases, and jumps to the top.` };
      const places = worlds.all.map((world) => world.chart().indexOf(song) + 1);
      const place = Math.round(mean(places));
      return {
        outcome: place === 1 ? 0 : place > names.length - 3 ? 2 : 1,
        seen: `In the four worlds, ${names[song]} is number ${list(places.map(String))}.`,
      };
    },
    lesson: "The fakes win it real buyers. It will sink to the bottom in the end, but very slowly.",
    link: { page: "rates", words: "How slowly markets forget" },
  },
  {
    title: "Fake the chart",
    question:
      "After 1,500 listeners the chart is secretly turned upside down, counts and all. Then " +
      "1,500 more arrive. What happens to sales?",
    guesses: ["Hardly anything", "They dip, then recover", "They fall, and stay down"],
    usual: 2,
    r: 0.5,
    ranking: "popularity",
    *play(worlds) {
      yield { until: 1500, say: "The better songs climb, and more listeners buy." };
      worlds.all.forEach((world) => world.invert());
      yield { until: 3000, say: "The chart is upside down: the flops now look like hits." };
      const [before, after, last] = [1500, 2000, 3000].map((n) => worlds.efficiency(n - 500, n));
      const isDown = (efficiency) => efficiency < before - 0.05;
      return {
        outcome: isDown(last) ? 2 : Number(isDown(after)),
        seen:
          `Before, ${percent(before)} of listeners bought. Just after, it was ` +
          `${percent(after)}, and at the end ${percent(last)}.`,
      };
    },
    lesson:
      "A false chart keeps sending listeners to the wrong songs. In an experiment on real " +
      "people the lie held less well: the very best songs climbed back.",
    link: { page: "musiclab", anchor: "sec-musiclab-inverted", words: "The real experiment" },
  },
];
