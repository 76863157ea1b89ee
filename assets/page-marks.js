// Marks the body with what the page now holds, as `data-<name>`, for the stylesheets. `:has()` on a
// part that holds a plot would do the same, but Chromium then restyles the plot on every frame of a
// drag, which takes half of the frame.

addEventListener("DOMContentLoaded", () => {
  const MARKS = {
    "on-learn": ".learn",
    "on-data": "main :is(.data, .sizing)",
    "no-sets": ".headline.fixed",
    "general-model": ".stage[data-general]",
    "sets-refused": ".sets .mantine-InputWrapper-error",
    "set-judged": ".verdict h3",
    "set-menu": ".set-menu:not([hidden])",
    "edge-held": '[data-dragging="edge"]',
    "curves-key": ".curves .legend",
  };
  new MutationObserver(() => {
    for (const [name, selector] of Object.entries(MARKS)) {
      document.body.toggleAttribute(`data-${name}`, document.querySelector(selector) !== null);
    }
  }).observe(document.body, {
    subtree: true,
    childList: true,
    attributeFilter: ["class", "hidden", "data-general", "data-dragging"],
  });
});
