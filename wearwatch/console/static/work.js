// The forms that record work and hand measurements, and that put an entry right.
import { EVENTS } from "../events.js";
import { h, quiet } from "./dom.js";
import { describe, kindNamed } from "./entries.js";
import { branchField, keyFields, readAll, remark, timeField, valueField } from "./fields.js";
import { ask, tell } from "./forms.js";
import { get, post } from "./service.js";
import { capital, when } from "./words.js";

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

// Opens a form once the asset's parts, sensors and entries are known.
const form = (open) => async (asset, ...more) => {
  try {
    open(asset, await get("console/work", { name: asset }), ...more);
  } catch (failure) {
    tell("The form cannot be opened", failure instanceof TypeError ? "No answer came. Try again." : `${failure.message}.`);
  }
};

async function send(item) {
  const { rejects, confirmed } = await post("console/work", item);
  if (rejects.length) throw new Error(rejects[0].detail);
  if (!confirmed) return "It was accepted, but has not taken effect yet. Look for it on the asset's page; if it is refused, the Health page says why.";
}

function record(asset, title, keys, fields, { time = null, signed = true } = {}) {
  const all = [...fields, timeField(time)];
  ask(`${title}: ${asset}`, all.map(({ nodes }) => nodes), "Record", (values, by) => send({ asset, ...keys, ...readAll(all), ...by }), { signed });
}

// `modes` are ticked at first, and null is the whole asset. Only a failure is assumed to be of that.
function blankFields(event, known, modes = EVENTS[event].leaves === "failed" ? null : []) {
  const kind = EVENTS[event];
  return [...(kind.remark ? [remark(kind.remark)] : []), ...keyFields(kind.keys, { event, modes }, known)];
}

const eventsOf = (button) => Object.keys(EVENTS).filter((event) => EVENTS[event].button === button);

// The form behind a button. If several kinds of event share it, it asks which.
const work = form((asset, known, button, { modes, time } = {}) => {
  const options = eventsOf(button).map((event) => [EVENTS[event].label, { event }, blankFields(event, known, modes)]);
  record(asset, capital(button), {}, [branchField("What happened?", options)], { time });
});

const offer = (asset, button, given) => [`Record ${button}`, () => work(asset, button, given)];

// The ways to record work on an asset, each as [text, action]. Shared buttons come last.
export function offers(asset, { manual }) {
  const buttons = [...new Set(Object.values(EVENTS).map(({ button }) => button))].filter(Boolean);
  buttons.sort().sort((a, b) => eventsOf(a).length - eventsOf(b).length);
  const measure = manual.length ? [["Record measurement", () => measurement(asset)]] : [];
  return [...measure, ...buttons.map((button) => offer(asset, button))];
}

const measurement = form((asset, { manual }, sensor = null) => {
  const sensors = manual.filter((each) => sensor === null || each.sensor === sensor);
  const options = sensors.map((each) => [each.sensor, { sensor: each.sensor }, [valueField(each)]]);
  record(asset, "Measurement", {}, [branchField("What was measured?", options)], { signed: false });
});

function newNormal(asset, sensor, joint) {
  const whole = ["The whole machine has changed", {}, []], one = [`Only ${sensor} has changed`, { sensor }, []];
  const { label, remark: warning } = EVENTS.rebaseline;
  record(asset, label, { event: "rebaseline" }, [branchField("What has changed?", joint ? [whole, one] : [one, whole]), remark(warning)]);
}

// It is dated at the alert's start, so that it cannot fall on a later alarm.
export function falseAlarm({ asset, raised, reason }) {
  const { label, remark: effect } = EVENTS.false_alarm, nodes = [h("p", {}, reason), h("p", {}, effect)];
  ask(`${label}: ${asset}`, nodes, "Record", (values, by) => send({ asset, event: "false_alarm", time: raised, ...by }));
}

// The first of these entries that still counts. An alert may name one with fewer keys than the list.
function named(work, names) {
  const isNamed = (of) => (entry) => entry.of && Object.entries(of).every(([key, value]) => same(entry.of[key], value));
  const entry = names.map((of) => work.findLast(isNamed(of))).find(Boolean);
  if (!entry) throw new Error("That entry has been corrected or withdrawn already, or is too old to correct");
  return entry;
}

const asEntered = (entry, known) => h("p", { class: "entered" }, quiet(`Entered for ${when(entry.time)}`), describe(entry, known).join(". "));

function filledFields({ event, sensor, value }, known) {
  if (!event) return [valueField(known.manual.find((each) => each.sensor === sensor) ?? { sensor }, value)];
  const keys = kindNamed(event.event).keys.filter(({ correctable }) => correctable);
  const flags = keys.filter(({ holds }) => holds === "flag").map(({ name }) => [name, false]);
  return keyFields(keys, { modes: null, ...Object.fromEntries(flags), ...event }, known);
}

export const correct = form((asset, known, ...names) => {
  const entry = named(known.work, names), fields = [...filledFields(entry, known), timeField(entry.time)];
  const read = () => ({ modes: [], found: {}, ...readAll(fields) }), was = read();
  const nodes = [asEntered(entry, known), h("p", {}, "Enter what it should have said. Both versions stay listed."), fields.map(({ nodes }) => nodes)];
  ask(`Correct an entry: ${asset}`, nodes, "Correct", (values, by) => {
    const changes = Object.entries(read()).filter(([key, value]) => !same(value, was[key]));
    if (!changes.length) throw new Error("nothing was changed");
    return send({ asset, event: "corrected", of: entry.of, to: Object.fromEntries(changes), ...by });
  }, { why: true });
});

export const withdraw = form((asset, known, ...names) => {
  const entry = named(known.work, names);
  const nodes = [asEntered(entry, known), h("p", {}, "The asset is recomputed without it. It stays listed as withdrawn.")];
  ask(`Withdraw an entry: ${asset}`, nodes, "Withdraw", (values, by) => send({ asset, event: "withdrawn", of: entry.of, ...by }), { why: true });
});

// The ways to answer an alert, each as [text, action]. They go by today's evidence.
export function answers(alert) {
  const { asset, kind, evidence, current } = alert, joint = evidence.cause === "joint";
  const excuse = joint ? [["That was a false alarm", () => falseAlarm(alert)]] : [];
  if (kind === "out_of_control") return [["This is the new normal", () => newNormal(asset, alert.sensor, joint)], ...excuse];
  const { trigger, sensor, entry, since, modes: listed } = { ...evidence, ...current?.evidence };
  const modes = listed?.length ? listed : null;
  // The entry that raised it, or if that was put right already, the one on which it rests now.
  const names = [evidence.entry, entry].filter(Boolean);
  const mend = entry ? [["Correct the entry", () => correct(asset, ...names)], ["Withdraw the entry", () => withdraw(asset, ...names)]] : [];
  if (kind.endsWith("_replacement")) return [offer(asset, EVENTS.replaced.button, { modes }), ...mend];
  if (kind === "limit_exceeded") return entry ? [["Measure again", () => measurement(asset, entry.sensor)], ...mend] : [];
  if (kind === "z_inspection") return [offer(asset, EVENTS.z_inspection.button, { modes })];
  if (kind !== "x_inspection") return [];
  const inspect = offer(asset, EVENTS.x_inspection.button, { modes: modes ?? [] });
  if (trigger === "fell") return [["It was changed", () => work(asset, EVENTS.replaced.button, { modes, time: since })], inspect];
  if (trigger === "doubt" && entry?.sensor) return [["Measure again", () => measurement(asset, sensor)], ...mend];
  return [inspect, ...mend];
}
