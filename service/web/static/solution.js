// The solution's table and downloads. The server searches, so the page holds only the lines that it shows.

import { byId, element, number, whole } from "./dom.js";

const PAGE_LINES = 15;
const TYPING_MILLISECONDS = 200;
const HEADINGS = {
  columns: ["Index", "Column", "Value", "Reduced cost", "Basis", "Ray"],
  rows: ["Index", "Row", "Activity", "Dual", "Basis", "Farkas multiplier"],
};

function showPage(kind, offset, { total, values }) {
  const width = values.some((line) => line.proof !== null) ? 6 : 5;
  const row = (tag, cells) => element("tr", {}, ...cells.slice(0, width).map((cell) => element(tag, {}, cell)));
  const cellsOf = ({ index, name, value, marginal, basis, proof }) =>
    [index, name ?? "", number(value), number(marginal), basis, number(proof)];
  const end = offset + values.length;
  byId("headings").replaceChildren(row("th", HEADINGS[kind]));
  byId("values").replaceChildren(...values.map((line) => row("td", cellsOf(line))));
  byId("matches").textContent = total ? `${whole(offset + 1)}–${whole(end)} of ${whole(total)}` : "Nothing matches.";
  byId("values-previous").disabled = offset === 0;
  byId("values-next").disabled = end >= total;
}

async function download(view, name, accept) {
  const reply = await view.request("/solution", { headers: { Accept: accept } });
  const href = URL.createObjectURL(await reply.blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export async function showSolution(view, job) {
  let [offset, latest, typing] = [0, 0, null];

  async function turnTo(start) {
    const [turn, kind] = [++latest, byId("kind").value];
    const query = { kind, search: byId("search").value, nonzero: byId("nonzero").checked, limit: PAGE_LINES };
    const page = await view.json("/values", { ...query, offset: start });
    if (turn === latest) showPage(kind, (offset = start), page);
  }

  const summary = await view.json("/solution", { fields: "message,feasible" }).catch((error) => {
    if (error.status !== 409) throw error; // A job that failed, or was cancelled early, has no solution.
  });
  if (!summary) return;
  byId("message").textContent = summary.message;
  byId("solution").querySelector("h2").textContent = summary.feasible ? "Solution" : "Last point (not feasible)";
  const search = view.guarded(() => turnTo(0));
  byId("kind").onchange = byId("nonzero").onchange = search;
  byId("search").oninput = ({ target }) => {
    clearTimeout(typing);
    typing = setTimeout(() => target.isConnected && search(), TYPING_MILLISECONDS);
  };
  byId("values-previous").onclick = view.guarded(() => turnTo(Math.max(0, offset - PAGE_LINES)));
  byId("values-next").onclick = view.guarded(() => turnTo(offset + PAGE_LINES));
  byId("download-csv").onclick = view.guarded(() => download(view, `${job.id}.csv`, "text/csv"));
  byId("download-json").onclick = view.guarded(() => download(view, `${job.id}.json`, "application/json"));
  await turnTo(0);
  byId("solution").hidden = false;
}
