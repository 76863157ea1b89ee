// Explains the terms of `mmpp_views/components/glossary.py` on hover and on focus. A heading or a label needs no
// markup for it: its own words are looked up. A plot's focus explains all the terms in it.
mmpp.terms = (() => {
  const HEADINGS = "main :is(h2, h3, dt, th, .term, .lesson em, .lesson strong)";
  const PLOT_TEXT = ".annotation-text, .legendtext, .infolayer > g[class*=title] text";
  const LABELS = `${HEADINGS}, ${PLOT_TEXT}, label, [role=tab], [data-starts]`;
  const patterns = Object.entries(mmpp.glossary).map(([term, line]) => [new RegExp(`(?<![\\w-])(?:${term})(?![\\w-])`, "i"), line]);
  const tip = Object.assign(document.createElement("div"), { id: "term-tip", role: "tooltip", hidden: true });
  let owner = null;
  let timer;

  function lookUp(text) {
    const matches = patterns.map(([pattern, line]) => ({ match: pattern.exec(text), line })).filter(({ match }) => match);
    const found = [];
    for (const { match, line } of matches.sort((a, b) => b.match[0].length - a.match[0].length)) {
      const [from, to] = [match.index, match.index + match[0].length];
      if (found.every((other) => to <= other.from || other.to <= from)) found.push({ from, to, term: match[0], line });
    }
    return found.sort((a, b) => a.from - b.from);
  }

  function termsOf(element) {
    const parts = element.matches(".plot") ? element.querySelectorAll(PLOT_TEXT) : element.labels?.length ? element.labels : [element];
    const found = [...parts].flatMap((part) => lookUp(part.textContent.trim().replace(/\s+/g, " ")));
    return [...new Map(found.map((each) => [each.line, each])).values()];
  }

  function hide() {
    clearTimeout(timer);
    if (owner?.getAttribute("aria-describedby") === tip.id) owner.removeAttribute("aria-describedby");
    owner = null;
    tip.hidden = true;
  }

  function show(element) {
    hide();
    const terms = element.isConnected ? termsOf(element) : [];
    if (!terms.length) return;
    owner = element;
    if (!element.hasAttribute("aria-describedby")) element.setAttribute("aria-describedby", tip.id);
    tip.replaceChildren(
      ...terms.map(({ term, line }) => {
        const row = document.createElement("p");
        row.append(Object.assign(document.createElement("b"), { textContent: `${term[0].toUpperCase()}${term.slice(1)}: ` }), line);
        return row;
      }),
    );
    (element.closest("[role=dialog]") ?? document.querySelector("main")).after(tip);
    tip.hidden = false;
    const box = (element.labels?.[0] ?? element).getBoundingClientRect();
    const above = box.top - tip.offsetHeight - 6;
    tip.style.top = `${above > 4 ? above : Math.min(box.bottom + 6, innerHeight - tip.offsetHeight - 4)}px`;
    tip.style.left = `${mmpp.clamp(box.left, 4, innerWidth - tip.offsetWidth - 4)}px`;
  }

  // What the keyboard could not otherwise reach. Of a table's rows, only a name is worth a stop.
  function offer() {
    for (const element of document.querySelectorAll(`${HEADINGS}, main .plot:not(.stage .plot)`)) {
      const explained = termsOf(element).length > 0;
      if (explained === element.hasAttribute("data-explained")) continue;
      element.toggleAttribute("data-explained", explained);
      if (explained) element.tabIndex = 0;
      else element.removeAttribute("tabindex");
    }
  }

  let offering;
  new MutationObserver(() => {
    clearTimeout(offering);
    offering = setTimeout(offer, 300);
  }).observe(document.body, { childList: true, characterData: true, subtree: true });

  addEventListener("pointerover", ({ target, buttons }) => {
    const element = target.closest?.(LABELS);
    if (element && element === owner) return;
    if (owner !== document.activeElement || element) hide();
    if (element && !buttons) timer = setTimeout(() => show(element), 350);
  });
  // A tap on a heading explains it too, but a click in a field or on a plot does not.
  addEventListener("focusin", ({ target }) => {
    const byKey = document.documentElement.dataset.input === "keys" && target.matches(`${LABELS}, input, .plot`);
    if (byKey || target.matches(HEADINGS)) show(target);
  });
  addEventListener("focusout", hide);
  addEventListener("input", hide);
  addEventListener("wheel", hide, { passive: true });
  addEventListener("pointerdown", () => (hide(), delete document.documentElement.dataset.input), true);
  addEventListener("keydown", ({ key }) => (key === "Escape" ? hide() : (document.documentElement.dataset.input = "keys")), true);

  return { lookUp, offer };
})();
