// Shows the rows of the grid that match the search and the filter.
"use strict";
{
  const search = /** @type {HTMLInputElement} */ (document.getElementById("search"));
  const filter = /** @type {HTMLSelectElement} */ (document.getElementById("filter"));
  const shown = /** @type {HTMLElement} */ (document.getElementById("shown"));
  const grid = /** @type {HTMLTableElement} */ (document.getElementById("grid"));
  const rows = Array.from(grid.tBodies[0].rows);

  /** @returns {void} */
  const update = () => {
    const text = search.value.trim().toLowerCase();
    for (const row of rows) {
      const name = (row.cells[0].textContent ?? "").toLowerCase();
      row.hidden = !name.includes(text) || (filter.value !== "" && !row.querySelector(filter.value));
    }
    shown.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} commands`;
  };
  search.addEventListener("input", update);
  filter.addEventListener("change", update);
  update();
}
