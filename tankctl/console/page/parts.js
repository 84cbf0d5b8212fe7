// These parts serve every screen. Text goes into the page only as text nodes, never as HTML.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const MAY_CONTROL = document.body.classList.contains("control");
// Each channel has the colour that it has in a report.
const RING_COLOURS = ["#7B3294", "#A6761D", "#C2A5CF", "#5C3A12", "#40004B", "#DFC27D"];
const colourOf = (name) =>
  ({ disc: "#333333", tripolar: "#009E73" })[name] ?? RING_COLOURS[name.match(/\d+/) - 1];
const channelLabel = (name) => name.replace("ring", "ring ").replaceAll("_", " ");
const state = { bench: null, jobs: {}, rows: [], questions: [] };

const $ = (id) => document.getElementById(id);
const address = (path, query = {}) => `${path}?${new URLSearchParams({ ...query, token: TOKEN })}`;
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

async function request(url, options = {}) {
  const reply = await fetch(url, { ...options, signal: AbortSignal.timeout(20000) });
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}
const get = (path, query) => request(address(path, query));
const post = (path, body = {}) =>
  request(address(path), { method: "POST", body: JSON.stringify(body) });

// Sends an order, and shows why if it is refused.
async function order(path, body) {
  $("refused").hidden = true;
  try {
    await post(path, body);
    return true;
  } catch (error) {
    const unheard = "The console did not answer, so this may not have been done.";
    $("refused").firstChild.textContent = error.name === "Error" ? error.message : unheard;
    $("refused").hidden = false;
    return false;
  }
}

// Makes an element from "tag.class.class", an optional object of properties, and children.
function el(kind, ...parts) {
  const [tag, ...classes] = kind.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  if (parts[0]?.constructor === Object) Object.assign(node, parts.shift());
  node.append(...parts.flat().filter(Boolean));
  return node;
}

// Rebuilds an element only when its data have changed, so that no click or selection is lost.
function fill(id, data, build) {
  const node = $(id), key = JSON.stringify([data]);
  if (node.shown !== key) node.replaceChildren(...[build(data)].flat(2).filter(Boolean));
  node.shown = key;
}

const figures = (pairs) => pairs.map(([name, value]) => el("div", el("dt", name), el("dd", value)));
const row = (tag, cells) => el("tr", cells.map((cell) => el(tag, cell)));
const notice = (kind, text) => text && el(`p.notice.${kind}`, text);

function fixed(value, digits, unit) {
  if (value == null) return "–";
  return `${value.toFixed(digits).replace(/^-(?=[0.]+$)/, "").replace("-", "−")} ${unit}`;
}

function duration(seconds) {
  const whole = Math.round(seconds), minutes = Math.floor(whole / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return minutes ? `${minutes} min ${whole % 60} s` : `${whole} s`;
}

// Says how a job ended, if there is anything to say.
function ending(job) {
  if (!job || job.active) return [];
  const said = [job.note || (job.stopped && "It was stopped."), job.safety].filter(Boolean);
  const isUnsafe = job.safety && job.safety !== "The drive is off.";
  return [notice("fail", job.error), notice(isUnsafe ? "fail" : "plain", said.join(" "))];
}

function ticks(low, high, most) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((each) => each * power >= rough) * power;
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high + step / 1e6; n++) values.push(n * step);
  return values;
}

// Draws lines of { name, x, volts, longestGap }. The scale moves in steps, so it does not tremble.
function plot(canvas, lines, [left, right], xLabel) {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  if (!width || !lines.length) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const all = lines.flatMap((line) => line.volts);
  const least = all.reduce((a, b) => Math.min(a, b), 0), most = all.reduce((a, b) => Math.max(a, b), 1e-6);
  const [from, next] = ticks(0, most - least, 6), step = next - from;
  const low = Math.floor(least / step) * step, high = Math.ceil(most / step) * step;
  const [unit, scale] = high - low < 1e-3 ? ["µV", 1e6] : ["mV", 1e3];
  const px = (x) => 44 + ((x - left) / (right - left)) * (width - 56);
  const py = (v) => height - 38 - ((v - low) / (high - low)) * (height - 68);
  const write = (text, x, y, align, colour = "#57606a") => {
    Object.assign(pen, { textAlign: align, fillStyle: colour, font: "12px system-ui, sans-serif" });
    pen.fillText(typeof text === "number" ? `${+text.toPrecision(6)}`.replace("-", "−") : text, x, y);
  };
  const stroke = (points, colour, lineWidth) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth, lineJoin: "round" }).beginPath();
    points.forEach(([x, v, isAfterGap]) => pen[isAfterGap ? "moveTo" : "lineTo"](px(x), py(v)));
    pen.stroke();
  };
  for (const v of ticks(low, high, 6)) {
    stroke([[left, v], [right, v]], v ? "#e6e9ed" : "#aab1b9", 1);
    write(v * scale, 38, py(v) + 4, "right");
  }
  for (const x of ticks(left, right, width / 55)) write(x, px(x), height - 21, "center");
  write(unit, 38, 12, "right");
  write(xLabel, px((left + right) / 2), height - 3, "center");
  let legendX = 56;
  lines.forEach((line) => {
    const colour = colourOf(line.name);
    stroke(line.volts.map((v, n) => [line.x[n], v, line.x[n] - line.x[n - 1] > line.longestGap]), colour, 1.6);
    const label = `━ ${channelLabel(line.name)}`;
    write(label, legendX, 12, "left", colour);
    legendX += pen.measureText(label).width + 12;
  });
}
