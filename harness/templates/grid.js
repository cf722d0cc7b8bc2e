// Filters the grid of commands, and opens a command's answers beneath it.
"use strict";
{
  const search = /** @type {HTMLInputElement} */ (document.getElementById("search"));
  const filter = /** @type {HTMLSelectElement} */ (document.getElementById("filter"));
  const tableRow = /** @type {HTMLSelectElement} */ (document.getElementById("row"));
  const shown = /** @type {HTMLElement} */ (document.getElementById("shown"));
  const grid = /** @type {HTMLTableElement} */ (document.getElementById("grid"));
  const list = /** @type {HTMLElement} */ (document.getElementById("conditions"));
  const conditions = Array.from(list.querySelectorAll("li"));
  const versions = (list.dataset.versions ?? "").split(" ");
  const rows = Array.from(grid.tBodies[0].rows);
  /** @type {Record<string, string>} */
  const words = { p: "pointer", n: "null", b: "both", "-": "-" };

  /** @type {(row: HTMLElement) => {condition: HTMLElement, letters: string}[]} */
  const answersOf = (row) =>
    Array.from((row.dataset.answers ?? "").matchAll(/(\d+):(\S+)/g), ([, number, letters]) => ({
      condition: conditions[Number(number)],
      letters,
    }));

  /** @type {(parent: HTMLElement, tag: string, text: string) => HTMLElement} */
  const add = (parent, tag, text) => {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
  };

  /** @type {(row: HTMLElement, cell: HTMLElement) => void} */
  const describe = (row, cell) => {
    add(cell, "p", row.dataset.about ?? "");
    const table = add(cell, "table", "");
    let call;
    for (const { condition, letters } of answersOf(row)) {
      const hasVersions = !condition.dataset.call?.includes("NULL");
      if (condition.dataset.call !== call) {
        call = condition.dataset.call;
        const head = add(table, "tr", "");
        add(head, "th", call ?? "");
        for (const version of versions) add(head, "th", hasVersions ? version : "");
      }
      const line = add(table, "tr", "");
      const expected = condition.dataset.expect ?? "";
      add(add(line, "td", ""), "b", expected === "either" ? "Either answer: " : `Must be ${expected}: `);
      line.firstElementChild?.append(condition.textContent ?? "");
      for (const letter of hasVersions ? letters : letters[0].padEnd(letters.length)) {
        const word = words[letter] ?? "";
        const isWrong = "pnb".includes(letter) && expected !== "either" && word !== expected;
        add(line, "td", word).classList.toggle("wrong", isWrong);
      }
    }
  };

  /** @returns {void} */
  const update = () => {
    const text = search.value.trim().toLowerCase();
    grid.querySelector(".answers")?.remove();
    for (const row of rows) {
      const isInRow = !tableRow.value || answersOf(row).some(({ condition }) => condition.dataset.row === tableRow.value);
      const hasMark = !filter.value || row.querySelector(filter.value);
      row.hidden = !((row.cells[0].textContent ?? "").toLowerCase().includes(text) && isInRow && hasMark);
    }
    shown.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} commands`;
  };

  for (const row of rows) {
    row.querySelector("button")?.addEventListener("click", () => {
      const wasOpen = row.nextElementSibling?.className === "answers";
      grid.querySelector(".answers")?.remove();
      if (wasOpen) return;
      const below = grid.tBodies[0].insertRow(row.sectionRowIndex + 1);
      const cell = below.insertCell();
      below.className = "answers";
      cell.colSpan = Array.from(row.cells).filter((own) => own.offsetWidth > 0).length;
      describe(row, cell);
    });
  }
  for (const link of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("a[data-row]"))) {
    link.addEventListener("click", () => {
      [tableRow.value, search.value, filter.value] = [link.dataset.row ?? "", "", ""];
      update();
    });
  }
  search.addEventListener("input", update);
  filter.addEventListener("change", update);
  tableRow.addEventListener("change", update);
  update();
}
