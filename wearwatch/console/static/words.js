// Numbers, times and states as people say them.
import { h, quiet } from "./dom.js";
import { session } from "./service.js";

const SECONDS = { s: 1, min: 60, h: 3600, d: 86400, week: 604800, month: 2629800, year: 31557600 };
const SHAPES = { critical: "◆", warning: "▲", info: "●" };
const RANKS = { critical: 0, warning: 1, info: 2 };
export const KINDS = {
  corrective_replacement: "Failed",
  group_reliability: "Group at risk",
  preventive_replacement: "Replace soon",
  z_inspection: "Check that it works",
  limit_exceeded: "Past its limit",
  out_of_control: "Out of control",
  sensor_fault: "Sensor fault",
  x_inspection: "Inspection due",
};
const QUESTIONS = { doubt: "Measure again", fell: "Was the part changed?" };
export const kindOf = ({ kind, evidence }) => (evidence.cause === "joint" && "Not as expected") || (evidence.source && "Source down") || (kind === "x_inspection" && QUESTIONS[evidence.trigger]) || KINDS[kind];
export const faultOf = (name) => session.faults[name] ?? name;

const formats = new Map();
export function number(value, digits = 3) {
  if (!formats.has(digits)) formats.set(digits, new Intl.NumberFormat("en", { maximumSignificantDigits: digits }));
  return formats.get(digits).format(value);
}

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const count = (value) => value.toLocaleString("en");
export const percent = (chance) => (chance > 0.9999 && chance < 1 ? "over 99.99%" : `${number(100 * chance, chance > 0.99 ? 4 : 2)}%`);
export const share = (part) => (part > 0.99 && part < 1 ? "over 99%" : part > 0 && part < 0.01 ? "under 1%" : `${Math.round(100 * part)}%`);

export function duration(value, unit) {
  if (unit === "cycles") return `${number(value)} cycles`;
  const seconds = value * SECONDS[unit];
  const [size, name] = [[31557600, "years"], [86400, "days"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${number(seconds / size, seconds / size < 100 ? 2 : 3)} ${name}`;
}

const DATE = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", timeZoneName: "short" });
export const when = (stamp) => (typeof stamp === "string" ? DATE.format(new Date(stamp)) : `age ${number(stamp, 6)} ${session.elapsed}`);
export const order = (stamp) => (typeof stamp === "string" ? Date.parse(stamp) : stamp);

export const mark = (severity, text) => h("span", { class: `mark ${severity}` }, h("span", { "aria-hidden": "true" }, `${SHAPES[severity]} `), text);
export const gravestFirst = (a, b) =>
  (a.status === "shelved") - (b.status === "shelved") || RANKS[a.severity] - RANKS[b.severity] || Object.keys(KINDS).indexOf(a.kind) - Object.keys(KINDS).indexOf(b.kind);
export const assetLink = (name, key = name) => h("a", { href: `#/asset/${encodeURIComponent(name)}`, "data-key": key }, name);

export const today = ({ current }) => current && h("p", { class: "today" }, h("strong", {}, "Now: "), current.summary);

export function likeliest(states) {
  const [name, chance] = Object.entries(states).reduce((a, b) => (b[1] > a[1] ? b : a));
  return chance > 0.995 ? name : `${name} (${percent(chance)})`;
}

export function state(asset) {
  if (!asset.heard) return h("span", { class: "tight" }, mark("warning", "never heard from"));
  if (asset.failed) return mark("critical", "failed");
  const words = new Set(Object.values(asset.states).map(likeliest));
  const [extent, why] = asset.lapse ?? [], watched = asset.joint?.time_watched ?? 1;
  return [
    [...words, !asset.running && "stopped"].filter(Boolean).join(", ") || "running",
    asset.stressed && h("div", {}, mark("warning", "stressed")),
    asset.acceleration > 1.05 && quiet(`wears ${number(asset.acceleration)}× as fast`),
    Object.values(asset.modes).some((part) => part.by_age) && quiet("forecast by age alone"),
    extent && [h("div", {}, mark("warning", extent)), quiet(why)],
    !extent && watched < session.enough_watched && quiet(`watched for only ${share(watched)} of its running`),
    asset.running && asset.joint?.outside.length > 0 && quiet("outside the conditions learnt"),
  ];
}

export function life({ mrl, failed, heard }) {
  if (!mrl || failed || !heard) return "";
  if (mrl.learning) return quiet("still learning");
  return [duration(mrl.mean, mrl.unit), quiet(`90%: ${duration(mrl.p05, mrl.unit)} to ${duration(mrl.p95, mrl.unit)}`)];
}

export function nextInspection({ next_inspection: due, unit, failed, heard }) {
  if (due === null || failed || !heard) return "";
  return due > 0 ? `in ${duration(due, unit)}` : mark("info", due < 0 ? `${duration(-due, unit)} overdue` : "due now");
}

export function lastReading(asset) {
  const sensors = Object.values(asset.sensors);
  const last = sensors.map((sensor) => sensor.time).filter((time) => time !== null).sort((a, b) => order(a) - order(b)).at(-1);
  const stale = sensors.some((sensor) => sensor.fault || sensor.stale) && mark("warning", "stale data ");
  if (last === undefined) return [stale, "none"];
  const age = (Date.now() - order(last)) / 1000;
  if (session.elapsed) return [stale, when(last)];
  // Beside "stale data", "just now" would read as a contradiction.
  return [stale, age >= 120 ? `${duration(age, "s")} ago` : stale ? "under 2 min ago" : "just now"];
}
