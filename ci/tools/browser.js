// Appended to a report by ci/tools/browser: uses the page as a reader would, and writes down what shows.
"use strict";
{
  /** @type {(id: string, value: string, event: string) => void} */
  const enter = (id, value, event) => {
    const control = /** @type {HTMLInputElement} */ (document.getElementById(id));
    control.value = value;
    control.dispatchEvent(new Event(event));
  };
  /** @type {() => string} */
  const visible = () =>
    Array.from(document.querySelectorAll("#grid tbody th"))
      .filter((cell) => cell.checkVisibility())
      .map((cell) => cell.textContent)
      .join(" ");

  enter("search", "CMDdrawindexedindirectcounta", "input");
  const searched = visible();
  enter("search", "", "input");
  enter("filter", ".x", "change");
  const fetched = performance.getEntriesByType("resource").length;
  const background = getComputedStyle(document.body).backgroundColor;
  document.body.dataset.seen = `searched ${searched}; new ${visible()}; title ${document.title.slice(0, 6)}; fetched ${fetched}; ${background}`;
}
