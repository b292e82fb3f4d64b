// The work expected in the coming days, and so the spares to order.
import { button, fill, h, quiet, table } from "./dom.js";
import { file, get, session } from "./service.js";
import { count } from "./words.js";

const COLUMNS = [["Part"], ["Assets"], ["Ordered already"], ["Replacements"], ["Spares to hold"], ["Inspections"]];
const MEAN = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 1, maximumFractionDigits: 1 });

function expected({ mean, p05, p95 }) {
  if (p05 === mean && p95 === mean) return count(mean);
  return [MEAN.format(mean), quiet(p05 === p95 ? `almost surely ${count(p05)}` : `${count(p05)} to ${count(p95)}`)];
}

const cells = (row) => [
  [h("strong", {}, row.part ?? row.type), row.part && quiet(row.type)],
  [count(row.assets), row.unknown > 0 && quiet(`${count(row.unknown)} with no forecast`)],
  count(row.ordered),
  expected(row.replacements),
  row.unknown && !row.replacements.p95 ? "not known" : h("strong", {}, `${row.unknown ? "at least " : ""}${count(row.replacements.p95)}`),
  expected(row.inspections),
];

export function planPage(main) {
  const list = h("div"), trouble = h("span", { role: "alert", class: "mark critical" });
  const cycles = h("input", { type: "number", min: "0.000001", max: "1e12", step: "any", input: session.refresh });
  const query = () => (cycles.value && cycles.validity.valid ? { cycles_per_day: cycles.value } : {});
  async function download() {
    try {
      const href = URL.createObjectURL(await file("api/v1/plan.csv", query()));
      h("a", { href, download: "plan.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
      trouble.textContent = "";
    } catch (error) {
      trouble.textContent = `The download failed: ${error.message}.`;
    }
  }
  main.append(h("div", {},
    h("h1", {}, "Work expected"),
    h("p", { class: "quiet" }, "Ranges are 90% intervals, and the spares to hold are enough 19 times in 20. Each asset is taken to run as much as it has lately."),
    session.elapsed === "cycles" && h("div", { class: "row" }, h("label", {}, h("span", {}, "Cycles that an asset runs in a day"), cycles)),
    list,
    h("div", { class: "row" }, button("Download CSV", download), trouble)));
  return async () => {
    const { rows, notes } = await get("api/v1/plan", query());
    fill(list,
      notes.map((note) => h("p", {}, note)),
      !rows.length && h("p", { class: "quiet" }, "No asset has had input yet."),
      [...new Set(rows.map((row) => row.days))].map((days) =>
        [h("h2", {}, `In the next ${days} days`), table(COLUMNS, rows.filter((row) => row.days === days).map(cells))]));
  };
}
