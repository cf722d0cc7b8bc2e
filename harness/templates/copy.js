// Copies a program. It is selected as well, since a page from a file may not reach the clipboard.
"use strict";
for (const button of document.querySelectorAll(".program button")) {
  button.addEventListener("click", (event) => {
    event.preventDefault();
    const details = /** @type {HTMLDetailsElement} */ (button.closest("details"));
    const code = /** @type {HTMLElement} */ (details.querySelector("pre"));
    details.open = true;
    getSelection()?.selectAllChildren(code);
    navigator.clipboard?.writeText(code.textContent ?? "").then(
      () => (button.textContent = "Copied"),
      () => (button.textContent = "Selected"),
    );
  });
}
