// The fields of the forms for work. Each gives its `nodes`, and `read` gives its keys of the entry.
// One that is given an earlier entry starts as that entry was.
import { choice, h, quiet } from "./dom.js";
import { kindNamed } from "./entries.js";
import { field } from "./forms.js";
import { session } from "./service.js";

const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);
const numberInput = (value, more) => h("input", { type: "number", step: "any", value, ...more });
const box = (checked) => h("input", { type: "checkbox", checked: Boolean(checked) });
const ticked = (input, text) => h("label", { class: "tick" }, input, h("span", {}, text));
const NO_FIELD = { nodes: [], read: () => ({}) };

export const remark = (text) => ({ ...NO_FIELD, nodes: h("p", {}, text) });

function localTime(stamp) {
  const date = new Date(stamp);
  return new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 16);
}

function stampField({ name, label, required }, stamp = null) {
  const given = stamp !== null;
  const input = session.elapsed
    ? numberInput(stamp, { min: 0, required })
    : h("input", { type: "datetime-local", value: given && localTime(stamp), required });
  const shown = input.value;
  const read = () => {
    // The field shows whole minutes, so a time that was not touched keeps its exact stamp.
    if (input.value === shown) return given ? { [name]: stamp } : {};
    return { [name]: session.elapsed ? Number(input.value) : new Date(input.value).toISOString() };
  };
  return { nodes: field(label, input), read };
}

export function timeField(stamp = null) {
  const label = session.elapsed ? `At what age, in ${session.elapsed}` : "When, in your time zone", required = stamp !== null;
  return stampField({ name: "time", label: required ? label : `${label} (empty for now)`, required }, stamp);
}

// `chosen` is a list of parts, or null for the whole asset. With one part there is nothing to ask.
function partsField({ label }, chosen, { parts }) {
  if (parts.length < 2) return NO_FIELD;
  const whole = box(chosen === null), boxes = parts.map(({ mode }) => box(chosen?.includes(mode)));
  const change = ({ target }) => (target === whole ? boxes : [whole]).forEach((each) => (each.checked = false));
  const read = () => {
    const modes = parts.filter((part, n) => boxes[n].checked).map(({ mode }) => mode);
    if (!modes.length && !whole.checked) throw new Error("tick at least one part, or the whole asset");
    return whole.checked ? {} : { modes };
  };
  const nodes = h("fieldset", { change }, h("legend", {}, label), parts.map(({ mode }, n) => ticked(boxes[n], mode)), ticked(whole, "The whole asset"));
  return { nodes, read };
}

function finding({ label, unit, states }, was) {
  // Through the API a state may be given where the form asks for a number, so that field takes text.
  const input = states
    ? choice(null, [["", "no finding"], ...states.map((state) => [state, state])])
    : typeof was === "string" ? h("input") : numberInput();
  input.value = was ?? "";
  const read = () => {
    const text = input.value.trim();
    return text === "" ? null : states || !Number.isFinite(Number(text)) ? text : Number(text);
  };
  return { input, node: field(withUnit(label, !states && unit), input), read };
}

function foundIn(parts, findings) {
  const found = parts.map(({ mode }, n) => [mode, findings[n].read()]).filter(([, value]) => value !== null);
  return found.length ? { found: Object.fromEntries(found) } : {};
}

function findingsField({ label }, found = {}, { parts }) {
  const findings = parts.map((part) => finding(part, found[part.mode]));
  return { nodes: parts.length > 0 && [quiet(label), findings.map(({ node }) => node)], read: () => foundIn(parts, findings) };
}

// An inspection speaks only for the parts that are ticked. A finding ticks its part.
function inspectedField(keys, { modes: named, found = {} }, parts) {
  const labelOf = (name) => keys.find((key) => key.name === name).label;
  const covered = named ?? Object.keys(found), whole = named === null && !covered.length;
  const boxes = parts.map(({ mode }) => box(whole || covered.includes(mode) || mode in found));
  const findings = parts.map((part) => finding(part, found[part.mode]));
  findings.forEach(({ input }, n) => {
    input.addEventListener("input", () => (boxes[n].checked ||= input.value !== ""));
    boxes[n].addEventListener("change", () => boxes[n].checked || (input.value = ""));
  });
  const read = () => {
    const modes = parts.filter((part, n) => boxes[n].checked).map(({ mode }) => mode);
    if (!modes.length) throw new Error("tick at least one part that was inspected");
    return { modes, ...foundIn(parts, findings) };
  };
  const rows = parts.map(({ mode }, n) => h("div", { class: "part" }, ticked(boxes[n], mode), findings[n].node));
  return { nodes: h("fieldset", {}, h("legend", {}, labelOf("modes")), quiet(labelOf("found")), rows), read };
}

// One input for one key, which is left out if the input is empty. `parse` makes its text a value.
function plainField({ name, label, required }, input, text, parse = String) {
  Object.assign(input, { required, value: text ?? "" });
  return { nodes: field(label, input), read: () => (input.value === "" ? {} : { [name]: parse(input.value) }) };
}

function eitherField(key, was) {
  const [no, yes] = key.answers, input = choice(null, [["", key.required ? "Choose" : "Not known"], ["false", no], ["true", yes]]);
  return plainField(key, input, was, (text) => text === "true");
}

function sensorField(key, was, { sensors }) {
  if (!sensors.length) return NO_FIELD;
  const input = choice(null, [["", key.required ? "Choose" : "All"], ...sensors.map((sensor) => [sensor, sensor])]);
  return plainField(key, input, was);
}

// By what a key holds. Each takes the key, its earlier value, and the asset's parts and sensors.
const FIELDS = {
  flag: (key, was) => eitherField({ ...key, required: true }, was),
  truth: eitherField,
  number: (key, was) => plainField(key, numberInput(), was, Number),
  text: (key, was) => plainField(key, h("input"), was),
  time: (key, was) => stampField({ ...key, label: withUnit(key.label, session.elapsed ? `an age, in ${session.elapsed}` : "in your time zone") }, was),
  sensor: sensorField,
  parts: partsField,
  findings: findingsField,
};

// The fields for these keys of an event, starting as `was`. A correction cannot take a key away.
export function keyFields(keys, was, { parts, sensors }) {
  const known = { parts, sensors: sensors[was.event] };
  const fieldFor = (key) => FIELDS[key.holds]({ ...key, required: Boolean(key.required) || key.name in was }, was[key.name], known);
  if (!kindNamed(was.event).inspects || parts.length < 2) return keys.map(fieldFor);
  return [inspectedField(keys, was, parts), ...keys.filter(({ name }) => name !== "modes" && name !== "found").map(fieldFor)];
}

export function valueField({ sensor, unit }, was) {
  // A subgroup can be put right with one value, or left as it is.
  const several = Array.isArray(was), input = numberInput(several ? null : was, { required: !several });
  return { nodes: field(withUnit(sensor, unit), input), read: () => ({ value: input.value === "" ? was : Number(input.value) }) };
}

// A choice, and under it the fields that go with what is chosen. Options are [text, keys, fields].
export function branchField(label, options) {
  const below = h("div"), input = choice(null, options.map(([text], n) => [n, text]));
  const show = () => below.replaceChildren(h("div", {}, options[input.value][2].map(({ nodes }) => nodes)));
  input.addEventListener("change", show);
  show();
  const read = () => ({ ...options[input.value][1], ...readAll(options[input.value][2]) });
  return { nodes: [options.length > 1 && field(label, input), below], read };
}

export const readAll = (fields) => Object.assign({}, ...fields.map(({ read }) => read()));
