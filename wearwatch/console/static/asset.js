// One asset: how it stands, its parts, its plots, and what has happened to it.
import { alertCard } from "./alerts.js";
import { button, choice, facts, fill, h, quiet, table } from "./dom.js";
import { healthTable } from "./drivers.js";
import { entryTable } from "./entries.js";
import { get, session } from "./service.js";
import { count, duration, faultOf, gravestFirst, kindOf, lastReading, life, likeliest, mark, nextInspection, number, order, percent, share, state, when } from "./words.js";
import { correct, offers, withdraw } from "./work.js";

const RECENT_POINTS = 40, RECENT_ENTRIES = 12, MOST_SENSORS = 12;

function timeline(alerts) {
  const raised = alerts.map((alert) => [alert.raised, `Raised: ${kindOf(alert)}`, alert.reason]);
  const cleared = alerts.filter((alert) => alert.status === "cleared").map((alert) => [alert.time, `Cleared: ${kindOf(alert)}`, alert.note]);
  const rows = [...cleared, ...raised].sort((a, b) => order(b[0]) - order(a[0]));
  return table([["When", "tight"], ["What", "tight"], ["Details", "wide"]], rows.map(([time, ...rest]) => [when(time), ...rest]), "There has been none.");
}

function sensorFact([name, { value, unit, fault, heard, stale, exceeded }]) {
  const reading = heard && value !== null ? `${number(value, 6)} ${unit ?? ""}` : fault ? null : "no reading yet";
  const alarm = exceeded && h("div", {}, mark(exceeded.includes("_") ? "critical" : "warning", `${exceeded.replace("_", "-")} alarm`));
  return [name, [reading, alarm, (fault || stale) && h("div", {}, mark("warning", fault ? faultOf(fault) : "stale"))]];
}

const MODELS = {
  learning: "It is learning what is normal, and raises no alarm yet.",
  adapting: "Learnt live. It still learns new conditions, so it can miss slow wear.",
  learnt: "Learnt live, and now frozen.",
  fitted: "Fitted to history, and frozen.",
};

function jointFact({ joint, running }) {
  if (!joint) return [];
  const score = !running ? "stopped" : joint.score === null ? "none yet" : joint.score > 1 ? `${number(joint.score, 2)} times its limit` : `${Math.round(100 * joint.score)}% of its limit`;
  const outside = running && joint.outside.length > 0 && quiet(`Outside what was learnt of ${joint.outside.join(", ")}, so it is less sensitive.`);
  return [["Joint score", [joint.out_of_control ? mark("warning", score) : score, outside]]];
}

function watchedFact({ heard, joint, sensors, unit }) {
  if (!joint) return heard && Object.values(sensors).some((sensor) => sensor.chart) ? [["Time watched", quiet("Not counted for charts. Each watches once it has learnt its limits.")]] : [];
  if (joint.time_watched === null) return [["Time watched", heard && "none yet"]];
  const watched = share(joint.time_watched), rest = joint.time_watched < 1 ? " For the rest, sensors were being learnt, faulty or dulled." : "";
  return [["Time watched", [joint.time_watched < session.enough_watched ? mark("warning", watched) : watched, quiet(`Of ${duration(joint.running_time, unit)} of running.${rest}`)]]];
}

// The sensors that the joint alarm watches, those to blame first.
function expectedTable({ joint, running, sensors }, watched) {
  const blame = (name) => joint.blame[name] ?? 0, dullness = (name) => (running && name in joint.dulled ? joint.dulled[name] ?? Number.MAX_VALUE : 0);
  const dulled = (name) => (joint.dulled[name] ? `needs ${number(joint.dulled[name], 2)} times the usual fault` : "not watched");
  const row = (name) => [
    [h("strong", {}, name), dullness(name) > 0 && h("div", {}, mark("warning", dulled(name)))],
    sensorFact([name, { ...sensors[name], value: sensors[name].measured ?? sensors[name].value }])[1],
    sensors[name].expected !== null && `${number(sensors[name].expected, 4)} ${sensors[name].unit ?? ""}`,
    blame(name) > 0 && percent(blame(name)),
  ];
  const rows = [...watched].sort((a, b) => blame(b) - blame(a) || dullness(b) - dullness(a)).map(row), columns = [["Sensor"], ["Measured"], ["Expected"], ["Blame"]];
  const rest = rows.length > MOST_SENSORS && h("details", {},
    h("summary", { "data-key": "sensors" }, `The other ${count(rows.length - MOST_SENSORS)}`), table(columns, rows.slice(MOST_SENSORS)));
  return [h("h2", {}, "Measured and expected"), h("p", {}, quiet(MODELS[joint.model])), table(columns, rows.slice(0, MOST_SENSORS)), rest];
}

function partTable(asset) {
  const row = ([name, part]) => [
    h("strong", {}, name),
    likeliest(asset.states[name]),
    duration(part.age, asset.unit),
    [
      part.learning ? quiet("still learning") : !asset.failed && duration(part.mrl, asset.unit),
      part.by_age && [" ", mark("warning", "by age alone"), quiet("Its sensor cannot be believed just now.")],
    ],
    nextInspection({ ...asset, next_inspection: part.next_inspection }),
  ];
  const rows = Object.entries(asset.modes).map(row);
  return rows.length > 0 && [h("h2", {}, "Parts"), table([["Part"], ["State"], ["Age"], ["Mean residual life"], ["Next inspection"]], rows)];
}

export function assetPage(main, name) {
  const [top, tasks, parts, plots, entries, past] = [h("div"), h("div", { class: "row" }), h("div"), h("div", { class: "plots" }), h("div"), h("div")];
  const span = choice({ "aria-label": "Span of the plots", change: session.refresh }, [[0, "Whole history"], [RECENT_POINTS, "Latest points"]]);
  const plotted = h("div", { hidden: true }, h("h2", {}, "Plots"), span, plots);
  main.append(h("h1", {}, name), top, parts, session.acts ? h("h2", {}, "Record work") : "", tasks, plotted, h("h2", {}, "Work and measurements"), entries, h("h2", {}, "Alert history"), past);
  const actions = session.acts ? [["Correct", (of) => correct(name, of)], ["Withdraw", (of) => withdraw(name, of)]] : [];
  let drawn, listed = RECENT_ENTRIES;
  return async () => {
    const { assessment: asset, alerts, plots: specs, ...known } = await get("console/asset", { name });
    fill(top,
      asset.heard
        ? h("p", {}, quiet(`As of ${when(asset.time)}.`))
        : h("p", {}, "The plant file names this asset, but no reading or event has come for it. Check its source, and the name that the source sends."),
      facts([
        ["State", state(asset)],
        ["Mean residual life", life(asset)],
        ["Next inspection", nextInspection(asset)],
        ["Has run", asset.heard && duration(asset.age, asset.unit)],
        ["Last reading", lastReading(asset)],
        ...jointFact(asset),
        ...watchedFact(asset),
        ...Object.entries(asset.sensors).filter(([sensor]) => !known.watched.includes(sensor)).map(sensorFact),
      ]),
      alerts.filter((alert) => alert.status !== "cleared").sort(gravestFirst).map(alertCard));
    fill(tasks, session.acts && offers(name, known).map(([text, open]) => button(text, open)));
    fill(parts, asset.heard && asset.joint && expectedTable(asset, known.watched), asset.heard && partTable(asset), asset.heard && healthTable(asset));
    fill(entries,
      entryTable(known.work.slice(-listed).reverse(), known, actions),
      known.work.length > listed && h("div", { class: "row" }, button(`Show all ${count(known.work.length)}`, () => ((listed = Infinity), session.refresh()))));
    fill(past, timeline(alerts));
    plotted.hidden = !specs.length;
    const plotting = JSON.stringify([specs, span.value]);
    if (plotting !== drawn) drawPlots(plots, specs, Number(span.value));
    drawn = plotting;
  };
}
