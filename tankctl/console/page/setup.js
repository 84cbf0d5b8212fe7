// The Set-up screen lists the doctor's checks and the steps of calibration.
"use strict";

const working = (job) => job.active && !job.question && el("p.note.working", "Working…");

function showSetup() {
  fill("doctor", state.jobs.doctor, (job) => job && [
    el("ul.checks", (job.checks ?? []).map(({ name, result, text }) =>
      el(`li.${result}`, el(`span.badge.${result}`, result), el("b", name), el("span", text)))),
    working(job),
    ending(job),
  ]);
  fill("calibrate", state.jobs.calibrate, (job) => job && [
    el("ol", (job.steps ?? []).map((step) => el("li", step))),
    job.settings && el("table.numbers", row("th", ["Setting", "Old", "New"]),
      job.settings.map((each) => row("td", [
        each.key,
        fixed(each.old_mm, 2, ""),
        el("b", `${fixed(each.new_mm, 2, "")}± ${fixed(each.se_mm, 2, "")}`),
      ]))),
    working(job),
    ending(job),
  ]);
}

for (const kind of ["doctor", "calibrate"]) {
  $(`${kind}-start`).onclick = () => order("begin", { kind, protocol: $("setup-protocol").value });
}
$("to-smoke").onclick = async () => {
  await readBench().catch(() => {});  // a calibration may only just have been written
  chooseProtocol("smoke");
  location.hash = "run";
};
