// The Live screen shows the signal, and has the jog buttons and the drive's switch.
"use strict";

const TRAIL_S = 30;
let trail = [];  // the amplitudes of each recent frame, with its time
let lastFrame = null;

function showLive() {
  const job = state.jobs.live, frame = job?.live, isOn = Boolean(job?.active);
  $("live-start").hidden = isOn;
  $("live-end").hidden = !isOn;
  $("live-protocol").disabled = isOn;
  $("live-idle").hidden = isOn;
  $("live-panel").hidden = !frame;
  fill("live-notes", [job?.id, isOn, job?.refusal, job?.safety, !frame], () => [
    ending(job),
    isOn && notice("fail", job.refusal),
    isOn && !frame && el("p.empty", "Connecting to the rig…"),
  ]);
  if (!frame) return void (trail = []);

  $("jog").disabled = Boolean(job.question);
  $("drive").checked = frame.drive_on;
  const place = frame.place, unknown = job.moving && !job.question ? "homing…" : "not homed";
  fill("place", [place, unknown], () => figures([
    ["x", place ? fixed(place.x_mm, 2, "mm") : unknown],
    ["Depth", !state.bench.rig.z_motor ? "by hand" : place ? fixed(place.depth_mm, 2, "mm") : unknown],
  ]));
  $("live-panel").classList.toggle("stale", Boolean(job.moving));
  if (frame.signal && job.frames !== lastFrame) showSignal(frame);
  lastFrame = job.frames;
}

function showSignal({ signal, waveforms_v, waveform_s }) {
  const { channels, hum, current_a } = signal, now = performance.now() / 1000;
  $("channels").replaceChildren(
    row("th", ["Channel", "Amplitude", "Noise", "Headroom"]),
    ...channels.map((each) => row("td", [
      channelLabel(each.role),
      el("b", fixed(each.amplitude_v * 1e3, 3, "mV")),
      fixed(each.noise_v * 1e6, 1, "µV"),
      each.is_clipped ? el("span.badge.fail", "clipped")
        : fixed(each.headroom == null ? null : each.headroom * 100, 0, "%"),
    ])),
  );
  $("signal").replaceChildren(...figures([
    ["Drive current", current_a == null ? "no shunt" : fixed(current_a * 1e3, 2, "mA")],
    ["Hum", hum?.mains_hz
      ? `${fixed(hum.amplitude_v * 1e6, 0, "µV")} at ${fixed(hum.mains_hz, 0, "Hz")}`
      : hum ? "none seen" : "–"],
  ]));
  plot($("waveforms"), waveforms_v.map((volts, index) => ({
    name: channels[index].role, volts, x: volts.map((_, n) => (1e3 * waveform_s * n) / volts.length),
  })), [0, 1e3 * waveform_s], "time (ms)");
  trail = [...trail.filter((each) => each.at > now - TRAIL_S), { at: now, channels }];
  plot($("trail"), channels.map(({ role }, index) => ({
    name: role,
    longestGap: 1.5,  // seconds; nothing is measured during a move
    x: trail.map((each) => each.at - now),
    volts: trail.map((each) => each.channels[index].amplitude_v),
  })), [-TRAIL_S, 0], "time (s)");
}

$("live-start").onclick = () => order("begin", { kind: "live", protocol: $("live-protocol").value });
$("live-end").onclick = () => order("end_live");
$("drive").onclick = (event) => {
  order("drive", { on: event.target.checked });
  event.preventDefault();  // the switch shows what the rig reports, not what was asked
};
for (const button of $("jog").querySelectorAll("button[data-axis]")) {
  const { axis, sign } = button.dataset;
  button.onclick = () => order("move", { axis, mm: sign * $("step").value, relative: true });
}
for (const form of $("jog").querySelectorAll("form")) {
  form.onsubmit = (event) => {
    event.preventDefault();
    order("move", { axis: form.dataset.axis, mm: form[0].valueAsNumber, relative: false });
  };
}
