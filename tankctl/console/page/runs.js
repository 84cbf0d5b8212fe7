// The Run screen plans and follows a run, and the Results screen lists them all.
"use strict";

let followed = null;  // the folder of the run on show, which stays there once it has ended
let chosenDepth = null;
let profile = null;
// Only what was typed is kept, so that the rest of a protocol is always its file's latest.
let edits = {};
let queue = JSON.parse(sessionStorage.queue ?? "[]");  // of [protocol, edits]
let plans = 0;
let planFits = false;
let ticked = [];

const DOING = {
  null: "starting", connect: "connecting", home: "homing", set_depth: "setting the depth",
  settle: "settling", fault: "recovering", finish: "finishing", safe: "finishing",
};
const isGoing = (run) => ["running", "busy"].includes(run.status);
const planned = () => [$("run-protocol").value, { ...edits }];
const counts = ({ done, planned }) => `${done} of ${planned} traverses`;

function showForm() {
  const form = state.bench.protocols[$("run-protocol").value] ?? {}, isSound = "name" in form;
  for (const name in edits) if (isSound && !(name in form)) delete edits[name];
  fill("fields", form, () => isSound && Object.entries(state.bench.fields).map(([name, label]) =>
    el("label", label, el("input", name in form
      ? { name, value: edits[name] ?? form[name], autocomplete: "off" }
      : { name, placeholder: "varied", disabled: true }))));
  dryRun();
}

function chooseProtocol(name) {
  [$("run-protocol").value, edits, $("fields").shown] = [name, {}, null];
  showForm();
}

function setQueue(entries) {
  queue = entries;
  sessionStorage.queue = JSON.stringify(entries);  // so that a reload keeps it
}

function inWords([protocol, typed]) {
  const form = { ...state.bench.protocols[protocol], ...typed };
  if (!form["scan.repeats"] || !form["scan.depths_mm"]) return `${form.name ?? protocol} `;
  return `${form.name}: ${form["scan.repeats"]} repeats at ${form["scan.depths_mm"]} mm `;
}

async function dryRun() {
  const [protocol, form] = planned(), mine = ++plans;
  planFits = false;
  await sleep(250);  // until typing pauses
  if (mine !== plans) return;
  const plan = await post("dry_run", { protocol, form }).catch((error) => ({ error: error.message }));
  if (mine !== plans) return;
  planFits = !plan.error;
  fill("dry-run", plan, () => plan.error ? notice("fail", plan.error) : [
    el("h2", "Dry run"),
    el("dl.figures", figures([
      ...plan.runs > 1 ? [["Runs in the series", `${plan.runs}`]] : [],
      ["Traverses", `${plan.traverses}, of ${plan.points} points`],
      ["Duration", duration(plan.duration_s)],
      ["Disk", fixed(plan.disk_bytes / 1e6, 0, "MB")],
      ["Machine X", `${fixed(plan.machine_x_mm[0], 1, "to")} ${fixed(plan.machine_x_mm[1], 1, "mm")}`],
    ])),
    plan.warnings.map((text) => notice("warn", text)),
  ]);
}

function badges(run) {
  const kind = { pass: "ok", fail: "fail", running: "busy", busy: "busy", complete: "skip" };
  const word = run.verdict ?? run.status;
  return [el(`span.badge.${kind[word] ?? "warn"}`, word), run.emulated && el("span.badge", "emulated")];
}

function actions(run) {
  const link = (text, name) =>
    el("a.button", { href: address("file", { name }), target: "_blank" }, text);
  const resume = (text, folder) => el("button.control", { onclick: async () => {
    if (await order("resume", { run: folder })) [followed, location.hash] = [run.folder, "run"];
  } }, text);
  return el("div.chips",
    run.queue_waits ? resume("Resume the queue", run.queue) : run.can_resume && resume("Resume", run.folder),
    run.has_series && link("Series", `${run.queue}/series.html`),
    run.has_report && link("Report", `${run.folder}/report.html`));
}

// Gives the reason why a run stopped. Stop reaches a run as Ctrl-C does, and is journalled so.
const reason = (run) => !isGoing(run) && !run.verdict &&
  run.message?.replace("Stopped by SIGINT.", "Stopped by a person.");

function showRun() {
  const job = state.jobs.run, going = state.rows.filter(isGoing);
  if (going.length && !going.some((each) => each.folder === followed)) {
    [followed, chosenDepth] = [going[0].folder, null];
  }
  const isShown = (each) => each.folder === followed || !(followed || MAY_CONTROL);  // or the newest
  const run = state.rows.find((each) => each.traverses && isShown(each));
  const isBusy = Boolean(job?.active || going.length || state.questions.length);
  fill("run-notes", [job, going.length], () =>
    job?.active && !going.length ? notice("plain", "The run's process is at work…")
      : job && ending({ ...job, stopped: false }));
  $("followed").hidden = !run;
  $("nothing-running").hidden = Boolean(run);
  $("plan").hidden = isBusy;
  $("queue-add").disabled = !planFits;
  $("run-start").disabled = !planFits && !queue.length;
  $("run-start").textContent = queue.length ? `Start the queue of ${queue.length}` : "Start";
  const remove = (index) => () => setQueue(queue.filter((_, each) => each !== index));
  fill("queue", queue.map(inWords), (lines) => lines.map((line, index) =>
    el("li", line, el("button", { type: "button", onclick: remove(index) }, "Remove"))));
  if (!run) return;
  // What a stopped run says of the drive is no longer known once the rig is in other hands.
  const why = reason(run), said = why && state.others_have_rig ? why.replace("The drive is off.", "") : why;
  fill("progress", [run, said], () => [
    el("div.heading", el("h2", run.name, badges(run)), actions(run)),
    el("progress", { max: run.traverses.planned, value: run.traverses.done }),
    el("dl.figures", figures([
      ["Done", counts(run.traverses)],
      ["Retried", `${run.traverses.retried}`],
      ...run.status === "running"
        ? [["Time left", duration(run.left_s)], ["Now", DOING[run.state] ?? "measuring"]] : [],
    ])),
    notice(run.drive === "off" ? "plain" : "fail", said),
    (run.findings ?? run.warnings).map((text) => notice("warn", text)),
  ]);
  showProfile(run);
}

async function showProfile(run) {
  const key = JSON.stringify([run.folder, run.traverses, chosenDepth]);
  if (profile?.key !== key && !profile?.isAwaited) {
    const shown = profile?.folder === run.folder ? profile.data : null;
    profile = { key, folder: run.folder, data: shown, isAwaited: true };
    const query = { run: run.folder, ...chosenDepth && { depth_mm: chosenDepth } };
    profile.data = await get("profile", query).catch(() => null);
    profile.isAwaited = false;
  }
  const data = profile.data;
  $("profile-panel").hidden = !data;
  if (!data) return;
  $("profile-title").textContent =
    `Profile at ${data.depth_mm} mm` + (data.traverses > 1 ? `, mean of the last ${data.traverses}` : "");
  fill("depths", [data.depths_mm, chosenDepth], () => data.depths_mm.length > 1 &&
    [null, ...data.depths_mm].map((mm) => el("button", {
      onclick: () => (chosenDepth = mm), ariaPressed: mm === chosenDepth,
    }, mm ? `${mm} mm` : "Latest")));
  const lines = Object.entries(data.volts).map(([name, volts]) => ({ name, volts, x: data.x_mm }));
  plot($("profile"), lines, [data.x_mm[0], data.x_mm.at(-1)], "x (mm)");
}

function showResults() {
  const tick = (folder) => (event) => {
    ticked = ticked.filter((each) => each !== folder);
    if (event.target.checked) ticked = [...ticked, folder].slice(-2);
    showResults();
  };
  ticked = ticked.filter((folder) => state.rows.some((run) => run.folder === folder));
  // What changes at every step of a run is left out, so that the list stays still.
  const rows = state.rows.map(({ state, rig_time_s, left_s, warnings, ...rest }) => rest);
  fill("rows", [rows, ticked], () => !rows.length ? el("p.empty", "There are no runs yet.")
    : rows.map((run) => el("div.card.result",
      el("input.control", {
        type: "checkbox", ariaLabel: `Compare ${run.folder}`, disabled: !run.traverses?.done,
        checked: ticked.includes(run.folder), onchange: tick(run.folder),
      }),
      el("div",
        el("h2", run.name, badges(run)),
        el("p.note", [
          run.started && new Date(run.started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }),
          run.traverses && counts(run.traverses),
          run.folder,
        ].filter(Boolean).join(" · ")),
        el("p", reason(run) || run.findings?.[0]),
        run.findings?.length > 1 && el("p.note", `The report has ${run.findings.length - 1} more.`)),
      actions(run))));
  const [first, second] = ticked;
  $("compare").textContent = second ? "Compare the two" : "Tick two to compare";
  if (second) $("compare").href = address("compare", { first, second });
  else $("compare").removeAttribute("href");
}

$("run-protocol").onchange = (event) => chooseProtocol(event.target.value);
$("fields").oninput = ({ target }) => {
  edits[target.name] = target.value;
  dryRun();
};
$("plan").onsubmit = (event) => event.preventDefault();  // Enter must not start the stage
$("queue-add").onclick = () => setQueue([...queue, planned()]);
$("run-start").onclick = async () => {
  const plan = { queue: queue.length ? queue : [planned()], stamps: state.bench.stamps };
  if (!await order("run", plan)) return;
  setQueue([]);
  followed = null;
};
