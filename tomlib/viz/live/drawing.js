// The charts and the meters. Each is { node, draw }, and knows nothing of the controls.

import { meanQuality, range } from "./model.js";
import { list, percent } from "./scenes.js";

// Text is always added as text nodes, never as markup.
export function element(tag, attributes = {}, ...children) {
  const node = ["svg", "path"].includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat());
  return node;
}

// One chart for each world. A row keeps its element, and slides to its place.
export function charts({ names, worlds: size, shades }, pick) {
  const rows = range(size).map(() =>
    names.map((name, j) =>
      element("div", { class: "live-row", title: name, click: () => pick(j) },
        element("i"), element("span", {}, name), element("small"))));
  const boxes = rows.map((own) => element("div", { class: "live-chart", role: "img" }, own));
  const longest = Math.max(...names.map((name) => name.length));
  const style = `--items:${names.length};--least:${Math.min(30 + 6.5 * longest, 150)}px`;
  const node = element("div", { class: "live-worlds", style },
    boxes.map((box, k) => element("div", {}, element("div", { class: "live-name" }, `World ${k + 1}`), box)));
  const ends = [element("span"), element("span")];
  const ramp = element("i", { style: `background:linear-gradient(90deg,${shades})` });
  const key = element("div", { class: "live-key" },
    element("span", {}, "Bars: share of purchases"), element("span", {}, "Quality: ", ends[0], ramp, ends[1]));

  function draw(worlds, chosen) {
    const quality = meanQuality(worlds.market);
    const [low, high] = [Math.min(...quality), Math.max(...quality)];
    const shade = (j) => shades[Math.round(((quality[j] - low) / (high - low) || 0) * (shades.length - 1))];
    [ends[0].textContent, ends[1].textContent] = [percent(low), percent(high)];
    const shares = worlds.all.map((world) => world.shares());
    const full = Math.max(...shares.flat(), Math.min(2.5 / names.length, 1));
    worlds.all.forEach((world, k) => {
      const chart = world.chart();
      chart.forEach((j, place) => {
        const row = rows[k][j];
        row.style.cssText = `--place:${place};--share:${shares[k][j] / full};--shade:${shade(j)}`;
        row.classList.toggle("live-chosen", j === chosen);
        row.lastChild.textContent = percent(shares[k][j]);
      });
      const leaders = list(chart.slice(0, 3).map((j) => `${names[j]} ${percent(shares[k][j])}`));
      const place = chart.indexOf(chosen) + 1;
      boxes[k].ariaLabel = `World ${k + 1} is led by ${leaders}. ${names[chosen]} is number ${place}.`;
    });
  }
  return { node: element("div", {}, node, key), draw };
}

// The three measures now, over their history. A dashed line marks each of the reader's changes.
export function meters({ names, words }) {
  const measures = [
    ["efficiency", "Efficiency", `of recent ${words.users} buy`, 1, percent],
    ["diversity", "Diversity", `${words.item}s, in effect, share the sales`, names.length, (n) => n.toFixed(1)],
    ["disagreement", "Disagreement", "of sales differ between worlds", 1, percent],
  ].map(([key, title, meaning, top, format]) => {
    const value = element("b");
    const [area, line, marks] = ["area", "line", "marks"].map((part) => element("path", { class: `live-${part}` }));
    const plot = element("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true }, area, marks, line);
    const node = element("div", { class: "live-meter", "data-measure": key },
      element("div", { class: "live-name" }, title), element("div", {}, value, element("small", {}, meaning)), plot);

    function draw(history, changes) {
      const known = history.filter((moment) => Number.isFinite(moment[key]));
      const x = (arrivals) => ((100 * arrivals) / Math.max(history.at(-1).arrivals, 50)).toFixed(1);
      const trace = known.map((moment) => `${x(moment.arrivals)},${(100 - (100 * moment[key]) / top).toFixed(1)}`);
      value.textContent = known.length ? format(known.at(-1)[key]) : "–";
      line.setAttribute("d", known.length ? `M${trace.join("L")}` : "");
      area.setAttribute("d", known.length ? `M${trace.join("L")}V100H${x(known[0].arrivals)}Z` : "");
      marks.setAttribute("d", [...changes].map((arrivals) => `M${x(arrivals)},0V100`).join(""));
    }
    return { node, draw };
  });
  return {
    node: element("div", { class: "live-meters" }, measures.map(({ node }) => node)),
    draw: (history, changes) => measures.forEach(({ draw }) => draw(history, changes)),
  };
}
