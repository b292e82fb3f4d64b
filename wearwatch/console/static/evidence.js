// An alert's numbers: those that raised it, and beside them today's.
import { h } from "./dom.js";
import { faultOf, number, percent, when } from "./words.js";

const TIMES = ["mrl", "interval", "since"], CHANCES = ["risk", "risk_limit", "reliability", "floor", "chance"];
const LEVELS = ["level", "was", "measured", "threshold", "limit", "mean", "r", "lcl", "center", "ucl", "r_lcl", "r_center", "r_ucl", "last_value"];
const NAMES = { outside: "outside what was learnt", modes: "parts", mode: "part", mrl: "mean residual life" };

function said(name, { [name]: value, unit, level_unit: levelUnit, trigger, exceeded }) {
  if (value === null || value === undefined) return "";
  if (name === "entry") return `${value.sensor ?? value.event}, ${when(value.time)}`;
  if (name === "last_reading" || (name === "since" && (trigger === "fell" || exceeded || typeof value === "string"))) return when(value);
  if (name === "blame") return value.map(({ sensor, share }) => `${sensor} ${percent(share)}`).join(", ");
  if (name === "conditions") return Object.entries(value).map(([key, each]) => `${key} ${each === null ? "unknown" : number(each, 4)}`).join(", ");
  if (name === "drivers") return Object.entries(value).map(([sensor, part]) => `${sensor} ${part.toFixed(2)}`).join(", ");
  if (name === "exceeded") return `${value.replace("_", "-")} limit`;
  if (name === "off_scale") return value ? "yes" : "";
  if (name === "fault") return faultOf(value);
  if (typeof value !== "number") return [value].flat().map((each) => (typeof each === "object" ? JSON.stringify(each) : each)).join(", ");
  if (CHANCES.includes(name)) return percent(value);
  const suffix = TIMES.includes(name) ? unit : name.startsWith("hazard") ? `per ${unit}` : LEVELS.includes(name) && levelUnit;
  // Times drift by the second. With more digits, the card would be redrawn at every refresh.
  return `${number(value, LEVELS.includes(name) ? 6 : 4)} ${suffix || ""}`;
}

export function evidenceTable({ evidence, current }) {
  const { unit, level_unit, trigger } = { ...current?.evidence, ...evidence };
  const now = current?.evidence, columns = now ? [evidence, now] : [evidence];
  const names = [...new Set(columns.flatMap(Object.keys))].filter((name) => !["unit", "level_unit", "side"].includes(name));
  const cells = (name) => columns.map((each) => (name in each ? said(name, { unit, level_unit, trigger, ...each }) : ""));
  // A list, such as `triggers`, says all that its singular does.
  const rows = names.filter((name) => !names.includes(`${name}s`) && cells(name).some(Boolean));
  return h("table", { class: "evidence" },
    now && h("thead", {}, h("tr", {}, h("td"), ["When raised", "Now"].map((text) => h("th", { scope: "col" }, text)))),
    h("tbody", {}, rows.map((name) => h("tr", {},
      h("th", { scope: "row" }, NAMES[name] ?? name.replaceAll("_", " ")), cells(name).map((cell) => h("td", {}, cell))))));
}
