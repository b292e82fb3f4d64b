// One asset: how it stands, its plots, and what has happened to it.
import { alertCard } from "./alerts.js";
import { facts, fill, h, quiet, table } from "./dom.js";
import { WORK } from "./forms.js";
import { get, session } from "./service.js";
import { KINDS, duration, gravestFirst, lastReading, life, mark, nextInspection, number, order, state, when } from "./words.js";

const EVENTS = { x_inspection: "X-inspection", z_inspection: "Z-inspection", rebaseline: "Limits learnt again", failed: "Reported failed" };
const RECENT_POINTS = 40;

function timeline(alerts, work, findings) {
  const unitOf = (mode) => findings.find((each) => each.mode === mode)?.unit ?? "";
  const done = work.map((event) => [event.time, h("strong", {}, EVENTS[event.event] ?? event.event[0].toUpperCase() + event.event.slice(1)), [
    "failed" in event && (event.failed ? "It had failed." : "It worked."),
    ...Object.entries(event.found ?? {}).map(([mode, value]) => `Found ${mode} at ${value} ${unitOf(mode)}`.trim() + "."),
    event.who && `By ${event.who}.`,
    event.note,
  ].filter(Boolean).join(" ")]);
  const raised = alerts.map((alert) => [alert.raised, `Raised: ${KINDS[alert.kind]}`, alert.reason]);
  const cleared = alerts.filter((alert) => alert.status === "cleared").map((alert) => [alert.time, `Cleared: ${KINDS[alert.kind]}`, alert.note]);
  const rows = [...raised, ...cleared, ...done].sort((a, b) => order(b[0]) - order(a[0]));
  return table([["When", "tight"], ["What", "tight"], ["Details", "wide"]], rows.map(([time, ...rest]) => [when(time), ...rest]), "Nothing has happened yet.");
}

function sensorFact([name, { value, unit, fault }]) {
  return [name, [value === null ? "no reading" : `${number(value, 6)} ${unit ?? ""} `, fault && mark("warning", fault === "bad" ? "bad quality" : fault)]];
}

export function assetPage(main, name) {
  const [top, plots, past] = [h("div"), h("div", { class: "plots" }), h("div")];
  const span = h("select", { "aria-label": "Span of the plots", change: session.refresh },
    h("option", { value: 0 }, "Whole history"), h("option", { value: RECENT_POINTS }, "Latest points"));
  const tasks = [WORK.x_inspection, WORK.z_inspection, WORK.corrective_replacement];
  const buttons = session.acts && tasks.map(([text, perform]) => h("button", { type: "button", click: () => perform(name) }, text));
  main.append(h("h1", {}, name), top, h("div", { class: "row" }, span, buttons), plots, h("h2", {}, "Alerts and work done"), past);
  let drawn;
  return async () => {
    const { assessment: asset, alerts, work, findings, plots: specs } = await get("console/asset", { name });
    fill(top,
      h("p", {}, quiet(`As of ${when(asset.time)}.`)),
      facts([
        ["State", state(asset)],
        ["Mean residual life", life(asset)],
        ["Next inspection", nextInspection(asset)],
        ["Has run", duration(asset.age, asset.unit)],
        ["Last reading", lastReading(asset)],
        ...Object.entries(asset.sensors).map(sensorFact),
      ]),
      alerts.filter((alert) => alert.status !== "cleared").sort(gravestFirst).map(alertCard));
    fill(past, timeline(alerts, work, findings));
    const wanted = JSON.stringify([specs, span.value]);
    if (wanted !== drawn) drawPlots(plots, specs, Number(span.value));
    drawn = wanted;
  };
}
