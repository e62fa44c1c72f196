// The live market's controls and its clock.

import { charts, element, meters } from "./drawing.js";
import { Worlds, mean, meanQuality, sum } from "./model.js";
import { SCENES, percent } from "./scenes.js";

const TICK = 100; // milliseconds between drawings
const CALM_TICK = 1000; // the same, for a reader who has asked for less motion
const BUDGET = 30; // milliseconds of arrivals in each TICK, so that a slow phone stays responsive
const HOLD = 1800; // milliseconds for which a scene shows what it has just done
const OPENING = 1000; // arrivals after which a market that started by itself waits for the reader
const LAST = 1_000_000;

const RANKING_NAMES = {
  popularity: "Most bought first",
  quality: "Best first",
  random: "Shuffled",
  none: "None: all equally in view",
  performance: "Best for the next sale",
  pooled: "Learned from all trials",
  learned: "Learned for each type",
  blended: "Learned, blending both",
};

// The worlds, and what the meters remember of them.
class Run {
  constructor(market, { worlds, seed }, round) {
    this.worlds = new Worlds(market, worlds, seed, round);
    this.history = [this.measure()];
    this.changes = new Set();
  }

  measure() {
    const { worlds, worlds: { arrivals } } = this;
    const recent = Math.min(arrivals, Math.max(50, Math.floor(arrivals / 10)));
    return {
      arrivals,
      efficiency: arrivals < 5 ? NaN : worlds.efficiency(arrivals - recent, arrivals),
      diversity: worlds.diversity(),
      disagreement: worlds.disagreement(),
    };
  }

  advanceTo(target, milliseconds) {
    const deadline = performance.now() + milliseconds;
    while (this.worlds.arrivals < target && performance.now() < deadline) {
      this.worlds.advanceTo(this.worlds.arrivals + 1);
      if (this.worlds.arrivals > 1.02 * this.history.at(-1).arrivals) this.history.push(this.measure());
    }
  }

  markChange() {
    if (this.worlds.arrivals) this.changes.add(this.worlds.arrivals);
  }
}

// About a fifth of a chart's purchases, as a round number.
function fakeAmount(worlds) {
  const wanted = Math.max(mean(worlds.all.map((world) => sum(world.counts))) / 5, 10);
  const power = 10 ** Math.floor(Math.log10(wanted));
  return power * [5, 2, 1].find((digit) => digit * power <= wanted);
}

function render({ model, el }) {
  const setup = model.get("setup");
  const { names, words } = setup;
  const calm = matchMedia("(prefers-reduced-motion: reduce)");
  const quality = meanQuality(setup.market);
  let market = structuredClone(setup.market);
  let round = 0;
  let run = new Run(market, setup, round);
  let chosen = quality.indexOf(Math.min(...quality));
  let script = null; // the rest of the scene that is playing
  let stopAt = OPENING;
  let playing = !calm.matches;
  let waiting = false; // it stopped by itself, and the reader's next change starts it again
  let inView = false;
  let timer = null;
  let held = 0;

  // The clock

  function schedule() {
    clearTimeout(timer);
    const period = calm.matches ? CALM_TICK : TICK;
    if (playing && inView && !document.hidden) timer = setTimeout(tick, period, period);
  }

  function tick(period) {
    // Shares move ever more slowly as purchases mount up, so the arrivals come ever faster.
    const { arrivals } = run.worlds;
    const perSecond = Math.min(script ? Math.max(arrivals / 3, 50) : Math.max(arrivals / 8, 20), 2000);
    if (held > 0) held -= period;
    else if (arrivals < stopAt) {
      run.advanceTo(Math.min(arrivals + Math.ceil((perSecond * period) / 1000), stopAt), BUDGET * Math.sqrt(period / TICK));
    } else if (script) nextStep();
    else wait();
    update();
  }

  function wait() {
    [playing, waiting] = [false, !calm.matches];
  }

  function restart() {
    run = new Run(market, setup, ++round);
    [stopAt, held] = [LAST, 0];
  }

  function togglePlay() {
    [playing, waiting] = [!playing, false];
    if (!script) stopAt = LAST;
    if (playing && run.worlds.arrivals >= LAST) restart();
    update();
  }

  // Whatever the reader changes takes effect from the next arrival, and ends a scene.
  const change = (act) => (event) => {
    if (script) {
      // The card keeps its height, or the control would move from under the reader's finger.
      commentary.style.minHeight = `${commentary.offsetHeight}px`;
      commentary.textContent = "You have taken over. Pick an answer to run the scene afresh.";
      press([...guesses.children], -1);
    }
    [script, held, stopAt, playing] = [null, 0, LAST, playing || waiting];
    run.markChange();
    act(event.target.value);
    update();
  };

  // Scenes

  const button = (label, click, more = {}) => element("button", { type: "button", click, ...more }, label);
  const press = (buttons, index) => buttons.forEach((one, k) => (one.ariaPressed = k === index));
  const tabs = SCENES.map((scene, index) => button(scene.title, () => openScene(index), { "aria-pressed": false }));
  const question = element("p", { class: "live-question" });
  const guesses = element("div", { class: "live-guesses", role: "group", "aria-label": "Your guess" });
  const commentary = element("p", { class: "live-commentary", role: "status" });
  const card = element("div", { class: "live-card", hidden: "" }, question, guesses, commentary);

  function closeScene() {
    [script, held, stopAt, card.hidden] = [null, 0, LAST, true];
    press(tabs, -1);
  }

  function setUpScene(scene) {
    market = structuredClone(setup.market);
    market.r.fill(scene.r);
    market.ranking = scene.ranking;
    restart();
  }

  function openScene(index) {
    const [scene, wasOpen] = [SCENES[index], tabs[index].ariaPressed === "true"];
    closeScene();
    if (!wasOpen) {
      setUpScene(scene);
      [playing, waiting, card.hidden] = [false, false, false];
      press(tabs, index);
      question.textContent = scene.question;
      commentary.textContent = "Pick an answer, and the market runs.";
      guesses.replaceChildren(
        ...scene.guesses.map((guess, k) => button(guess, () => startScene(scene, k), { "aria-pressed": false })));
      guesses.firstChild.focus({ preventScroll: true });
    }
    update();
  }

  function startScene(scene, guess) {
    setUpScene(scene);
    press([...guesses.children], guess);
    script = { scene, guess, steps: scene.play(run.worlds, names) };
    playing = true;
    nextStep();
    update();
    if (board.node.getBoundingClientRect().bottom > innerHeight) {
      card.scrollIntoView({ behavior: calm.matches ? "instant" : "smooth" });
    }
  }

  function nextStep() {
    const { value, done } = script.steps.next();
    if (done) return conclude(script, value);
    run.markChange();
    [stopAt, held, chosen] = [value.until, run.worlds.arrivals ? HOLD : 0, value.song ?? chosen];
    commentary.textContent = value.say;
  }

  function conclude({ scene, guess }, { outcome, seen }) {
    script = null;
    wait();
    const { page, anchor, words: label } = scene.link;
    const onSite = "content_root" in document.documentElement.dataset; // and not in Jupyter
    const href = onSite ? `${page}.html${anchor ? `#${anchor}` : ""}` : `${page}.ipynb`;
    const answer = (k) => `“${scene.guesses[k]}”`;
    commentary.replaceChildren(
      element("b", {}, outcome === guess ? "You guessed right." : `The answer is ${answer(outcome)}.`),
      ` ${seen} `,
      outcome === scene.usual ? scene.lesson : `That is rare: nearly always it is ${answer(scene.usual)}.`,
      " ",
      element("a", { href }, `${label}\u00a0→`));
  }

  // Controls

  const menu = (options, act) =>
    element("select", { change: act }, options.map(([value, label]) => element("option", { value }, label)));
  const slider = (max, step, act) => element("input", { type: "range", min: 0, max, step, input: change(act) });
  const field = (label, control, ...readout) => {
    control.ariaLabel = label;
    return element("label", {}, element("span", {}, label), control, readout);
  };
  const pick = (j) => {
    chosen = Number(j);
    update();
  };
  // With one type of user, the three rankings that learn differ too little to be worth a place.
  const offered = ([name]) =>
    market.weights.length > 1 || name === market.ranking || !["learned", "blended"].includes(name);

  const play = button("", togglePlay, { class: "live-play" });
  const reset = button("Reset", change(restart), { title: "Empty the charts, and keep the settings" });
  const clock = element("span", { class: "live-clock" });
  const feedback = slider(Math.max(2, ...market.r), 0.05, (r) => market.r.fill(Number(r)));
  const ranking = menu(Object.entries(RANKING_NAMES).filter(offered), change((name) => (market.ranking = name)));
  const invert = button("Invert the chart", change(() => run.worlds.all.forEach((world) => world.invert())));
  const restore = button("Default settings", change(() => Object.assign(market, structuredClone(setup.market))));
  const item = menu([...names.entries()], (event) => pick(event.target.value));
  const merit = slider(1, 0.01, (q) => market.quality.forEach((row) => (row[chosen] = Number(q))));
  const fake = button("", change(() => {
    const amount = fakeAmount(run.worlds);
    run.worlds.all.forEach((world) => world.fake(chosen, amount));
  }));
  const [feedbackValue, meritValue] = [element("small"), element("small")];
  const [board, gauges] = [charts(setup, pick), meters(setup)];

  function update() {
    const { worlds } = run;
    const [low, high] = [Math.min(...market.r), Math.max(...market.r)];
    const own = meanQuality(market)[chosen];
    play.textContent = playing ? "Pause" : "Play";
    clock.textContent = `${worlds.arrivals.toLocaleString("en")} ${words.users} in each world`;
    fake.textContent = `Buy it ${fakeAmount(worlds).toLocaleString("en")} fake purchases`;
    // Writing to a menu that is open would undo the reader's choice.
    for (const [control, value] of [[feedback, high], [merit, own], [ranking, market.ranking], [item, chosen]]) {
      if (control.dataset.shown !== String(value)) control.value = control.dataset.shown = value;
    }
    feedbackValue.textContent = feedback.ariaValueText = low < high ? `${low.toFixed(1)}–${high.toFixed(1)}` : high.toFixed(2);
    meritValue.textContent = merit.ariaValueText = percent(own);
    board.draw(worlds, chosen);
    gauges.draw([...run.history, run.measure()], run.changes);
    schedule();
  }

  const row = (kind, ...children) => element("div", { class: `live-${kind}` }, ...children);
  const colours = Object.entries(setup.colours).map(([name, [light, dark]]) => `--${name}-light:${light};--${name}-dark:${dark}`);
  const root = element("div",
    { class: "tomlib-live mathjax_ignore", style: colours.join(";"), role: "group", "aria-label": "A live market" },
    setup.scenes ? [row("scenes", element("span", { class: "live-name" }, "Guess first"), tabs), card] : [],
    row("transport", play, reset, clock),
    board.node,
    gauges.node,
    row("controls",
      row("group", field("Feedback r", feedback, feedbackValue), field("Ranking", ranking), row("actions", invert, restore)),
      row("group", field(words.item[0].toUpperCase() + words.item.slice(1), item), field("Its quality", merit, meritValue), row("actions", fake))));
  el.append(root);
  update();

  const watcher = new IntersectionObserver((entries) => {
    inView = entries.at(-1).isIntersecting;
    schedule();
  });
  watcher.observe(root);
  document.addEventListener("visibilitychange", schedule);
  return () => {
    clearTimeout(timer);
    watcher.disconnect();
    document.removeEventListener("visibilitychange", schedule);
  };
}

export default { render };
