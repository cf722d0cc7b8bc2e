// Appended to a report by ci/tools/browser: uses the page as a reader would, and writes down what shows.
"use strict";
{
  /** @type {(id: string, value: string, event: string) => void} */
  const enter = (id, value, event) => {
    const control = /** @type {HTMLInputElement} */ (document.getElementById(id));
    control.value = value;
    control.dispatchEvent(new Event(event));
  };
  /** @type {(selector: string) => HTMLElement[]} */
  const visible = (selector) =>
    Array.from(/** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(selector))).filter((element) =>
      element.checkVisibility(),
    );
  /** @type {(selector: string) => string} */
  const texts = (selector) =>
    visible(selector)
      .map((element) => element.textContent)
      .join(" ");
  const commands = "#grid > tbody > tr > th button";

  const seen = [`opens with ${texts(".verdict").slice(0, 4)} ${texts(".specified caption")}`];
  enter("search", "CMDdrawindexedindirectcounta", "input");
  seen.push(`searched ${texts(commands)}`);
  visible('a[data-row="instance_table::self_with_instance"]')[0].click();
  seen.push(`row ${texts(commands)}`);
  visible('a[data-row="device_table::requested_core_version"]')[0].click();
  enter("filter", ".x", "change");
  seen.push(`new ${texts(commands)}`);
  visible(commands)[0].click();
  seen.push(`wrong ${visible(".answers .wrong")[0].textContent}`);

  const page = document.documentElement;
  seen.push(`title ${document.title.slice(0, 6)}`, `fetched ${performance.getEntriesByType("resource").length}`);
  seen.push(`${page.scrollWidth > page.clientWidth ? "overflows" : "fits"} ${window.innerWidth}`);
  seen.push(getComputedStyle(document.body).backgroundColor);
  window.parent.postMessage(seen.join("; "), "*");
}
