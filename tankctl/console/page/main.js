// The page polls the console, and draws whichever screen is open.
"use strict";

const SCREENS = { live: showLive, setup: showSetup, run: showRun, results: showResults };
const ACTIVITIES = { live: "Live", doctor: "Checking", calibrate: "Calibrating", run: "Running" };

function show() {
  const asked = location.hash.slice(1);
  const name = Object.hasOwn(SCREENS, asked) ? asked : MAY_CONTROL ? "live" : "run";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
    $(`page-${link.hash.slice(1)}`).hidden = !link.ariaCurrent;
  }
  const job = Object.values(state.jobs).find((each) => each.active), run = state.rows.find(isGoing);
  const drive = job?.live ? `, drive ${job.live.drive_on ? "on" : "off"}` : "";
  $("activity").textContent = run ? `Running, ${counts(run.traverses)}`
    : job?.question ? "Waiting for an answer" : job ? ACTIVITIES[job.kind] + drive : state.bench.rig.name;
  $("in-use").hidden = !state.others_have_rig || Boolean(run || job);
  fill("questions", [job?.question, ...state.questions].filter(Boolean), (questions) =>
    questions.map(({ id, text, yes, no }) => el("div.banner", el("p", text),
      el("button.primary.control", { onclick: () => answer(id, true) }, yes),
      el("button.control", { onclick: () => answer(id, false) }, no))));
  SCREENS[name]();
}

function answer(question, yes) {
  state.questions = state.questions.filter((each) => each.id !== question);
  order("answer", { question, yes });
}

async function readBench() {
  const bench = await get("bench"), { rig, runs, protocols } = bench;
  if (JSON.stringify(bench) === JSON.stringify(state.bench)) return;
  state.bench = bench;
  $("emulated").hidden = !rig.emulated;
  $("runs-folder").textContent = `Runs in ${runs}`;
  for (const control of document.querySelectorAll("[data-axis=depth]")) control.hidden = !rig.z_motor;
  for (const select of document.querySelectorAll(".protocols")) {
    // A file that has gone stays chosen, so that no other protocol is run in its place.
    const chosen = select.value || "smoke", names = new Set([...Object.keys(protocols), chosen]);
    select.replaceChildren(...[...names].map((name) => new Option(name, name)));
    select.value = chosen;
  }
  if (MAY_CONTROL) showForm();
}

async function readJobs() {
  state.jobs = await (MAY_CONTROL ? post("present") : get("jobs"));
}

async function readRuns() {
  Object.assign(state, await get("runs"));
}

// Repeats `read` for ever. A failure stays on show until that same read works again.
const failures = new Map();
async function poll(read, pauseMs) {
  for (;;) {
    const paused = sleep(pauseMs());
    try {
      await read();
      failures.delete(read);
    } catch (error) {
      failures.set(read, error.name === "Error" ? error.message :
        "The console does not answer, so this page is out of date and Stop will not work. " +
        "Live mode ends by itself; a run carries on. Start the console again to reach it.");
    }
    $("lost").hidden = !failures.size;
    $("lost").textContent = [...failures.values()][0] ?? "";
    if (state.bench) show();
    await paused;
  }
}

$("stop").onclick = () => order("stop");
$("refused").lastChild.onclick = () => ($("refused").hidden = true);
onhashchange = () => state.bench && show();
poll(readJobs, () => (state.jobs.live?.active ? 80 : 250));
poll(readRuns, () => 1000);
poll(readBench, () => 2000);
