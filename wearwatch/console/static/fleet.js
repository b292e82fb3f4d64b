// The whole plant, the most urgent first.
import { button, choice, fill, h, quiet, table } from "./dom.js";
import { get, session } from "./service.js";
import { assetLink, count, duration, gravestFirst, kindOf, lastReading, life, mark, nextInspection, percent, state, today } from "./words.js";

const PAGE = 50;
const ASSETS = [["Asset", "tight"], ["Needs", "wide"], ["State"], ["Residual life", "tight"], ["Next inspection", "tight"], ["Last reading", "tight"]];
const GROUPS = [["Group", "tight"], ["Needs", "wide"], ["Members"], ["Reliability"], ["Residual life"]];

function row(name, alerts, link, ...cells) {
  const [first, ...rest] = alerts.filter((alert) => alert.asset === name).sort(gravestFirst);
  const label = (alert) => (alert.status === "shelved" ? `${kindOf(alert)} (shelved)` : mark(alert.severity, kindOf(alert)));
  const needs = first && [
    h("p", {}, label(first), first.status === "acknowledged" && " (acknowledged)", rest.map((alert) => [" · ", label(alert)])),
    h("p", {}, first.reason),
    first.current?.time !== first.raised && today(first),
  ];
  return { class: first?.status !== "shelved" && first?.severity, cells: [h("strong", {}, link), needs, ...cells] };
}

function groupRow(group, alerts) {
  const members = Object.entries(group.members).map(([name, role], n) =>
    [n ? ", " : "", assetLink(name, `member ${name}`), role !== "running" && ` (${role})`]);
  const reliability = group.working ? [percent(group.reliability), quiet(`over ${duration(group.interval, group.unit)}`)] : mark("critical", "down");
  return row(group.group, alerts, group.group, members, reliability, group.mrl ? duration(group.mrl, group.unit) : "");
}

export function fleetPage(main) {
  let limit = PAGE;
  const search = h("input", { type: "search", placeholder: "Search by name", "aria-label": "Search by name", input: session.refresh });
  const options = [["all", "All assets"], ["attention", "Needing attention"], ["stressed", "Under stress"], ["lapsed", "Not fully watched"]];
  const show = choice({ "aria-label": "Show", change: session.refresh }, options);
  const title = h("h1", {}, "Fleet"), list = h("div");
  main.append(title, h("div", { class: "row" }, search, show), list);
  return async () => {
    const { counts, matching, assets, groups, alerts } = await get("console/fleet", { search: search.value, show: show.value, limit });
    const silent = counts.all === assets.length && !counts.attention && assets.every((asset) => !asset.heard);
    const lapsed = counts.lapsed ? `${counts.attention ? ", and" : ", but"} ${count(counts.lapsed)} ${counts.lapsed === 1 ? "is" : "are"} not fully watched` : "";
    title.textContent = silent ? "No readings yet" : counts.attention
      ? `${count(counts.attention)} of ${count(counts.all)} assets need${counts.attention === 1 ? "s" : ""} attention${lapsed}`
      : `No alert is open, on ${count(counts.all)} asset${counts.all === 1 ? "" : "s"}${lapsed}`;
    const shownGroups = groups.filter((group) => show.value === "all" || (show.value === "attention" && group.open_alerts.group_reliability));
    const rows = assets.map((asset) => row(asset.asset, alerts, assetLink(asset.asset), state(asset), life(asset), nextInspection(asset), lastReading(asset)));
    const longer = () => ((limit = Math.min(limit + PAGE, 1000)), session.refresh());
    fill(list,
      shownGroups.length > 0 && [table(GROUPS, shownGroups.map((group) => groupRow(group, alerts))), h("br")],
      silent && h("p", { class: "quiet" }, "Post readings to /api/v1/readings, or send a file with 'wearwatch send'."),
      counts.all > 0 && table(ASSETS, rows, "No asset matches."),
      matching > assets.length && h("div", { class: "row" },
        quiet(`The ${count(assets.length)} most urgent of ${count(matching)}.`),
        limit < 1000 && button("Show more", longer)));
  };
}
