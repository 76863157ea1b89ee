// Draws sets over the plot of arrival fractions: bands, their labels, the handles at their edges and
// the menu of the selected set. Plotly's own shapes give no events in a drag, and take no keys.
mmpp.SetOverlay = class {
  static SIZES = { 1: "1 state", 2: "2 states", keep: "Kept" };

  constructor(host) {
    const add = (parent, tag, className, attributes = {}) => {
      const element = parent.appendChild(document.createElement(tag));
      element.className = className;
      for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
      return element;
    };
    host.replaceChildren();
    this.add = add;
    this.root = add(host, "div", "set-overlay");
    this.area = add(this.root, "div", "set-area", {
      tabindex: 0,
      role: "application",
      "aria-label": "States. Arrows move the cursor, Shift with arrows marks a run, and Enter makes it a set.",
    });
    this.brush = add(this.area, "div", "set-brush");
    this.brushLabel = add(this.brush, "span", "");
    [this.bands, this.labels, this.handles] = [0, 1, 2].map(() => add(this.root, "div", ""));
    this.menu = add(this.root, "div", "set-menu", { role: "group", "aria-label": "The selected set" });
    for (const [size, label] of Object.entries({ ...this.constructor.SIZES, delete: "Delete" })) {
      add(this.menu, "button", "", { type: "button", "data-size": size }).textContent = label;
    }
    this.status = add(this.root, "div", "unseen", { role: "status" });
  }

  // Elements are reused, so that a handle keeps the focus as it moves.
  fill(parent, items, create, update) {
    while (parent.children.length > items.length) parent.lastChild.remove();
    while (parent.children.length < items.length) create(parent);
    items.forEach((item, i) => update(parent.children[i], item));
  }

  draw({ margin, order, range, count, bands, selected, brush, menuAt, activeEdge, shares }) {
    const width = (this.width = this.root.parentNode.clientWidth - margin.l - margin.r);
    const x = (edge) => ((edge - 0.5 - range[0]) / (range[1] - range[0])) * width;
    const span = (element, first, last) => {
      const [left, right] = [Math.max(x(first), 0), Math.min(x(last + 1), width)];
      Object.assign(element.style, { left: `${left}px`, width: `${Math.max(right - left, 1)}px` });
      return right - left;
    };
    const name = (band) => mmpp.sets.name(band, order);
    const state = (place) => order?.[place] ?? place;
    const visible = bands.filter(({ first, last }) => x(last + 1) > 0.5 && x(first) < width - 0.5);
    // Sets made in another order fall into scraps, whose handles would cover the plot until it is zoomed.
    const pieces = new Map();
    for (const { set } of bands) pieces.set(set, (pieces.get(set) ?? 0) + 1);
    const scrap = ({ set, first, last }) => pieces.get(set) > 3 && x(last + 1) - x(first) < 40;
    const held = (edge) => edge === activeEdge || document.activeElement?.dataset.edge === `${edge}`;
    const edges = [...new Set(bands.flatMap((band) => [band.first, band.last + 1].filter((edge) => !scrap(band) || held(edge))))];
    const { SIZES } = this.constructor;
    const letter = document.documentElement.classList.contains("presenting") ? 9.4 : 7.2;
    this.root.style.inset = `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px`;

    const mark = (element, band) => {
      element.dataset.size = band.set.size;
      element.classList.toggle("selected", band.set === selected);
      element.classList.toggle("piece", pieces.get(band.set) > 1);
      return span(element, band.first, band.last);
    };
    // A share is filed under its set's lowest state.
    const shareOf = new Map(Object.entries(shares).map(([first, share]) => {
      const place = order ? order.indexOf(Number(first)) : Number(first);
      return [bands.find((band) => band.first <= place && place <= band.last)?.set, share];
    }));
    this.fill(this.bands, visible, (parent) => this.add(parent, "div", "set-band"), mark);
    this.fill(
      this.labels,
      visible,
      (parent) => this.add(parent, "button", "set-label", { type: "button" }),
      (label, band) => {
        const room = mark(label, band);
        const size = SIZES[band.set.size].toLowerCase();
        const states = name(band);
        const share = shareOf.get(band.set);
        const short = states.includes("+") ? size : states;
        const figure = share?.text.split(" ")[0];
        const blamed = figure ? [`${states} · ${size} · ${share.text}`, `${short} · ${share.text}`, `${short} · ${figure}`, figure] : [];
        const texts = [...blamed, `${states} · ${size}`, short === states ? `${states}:${band.set.size}` : short, short];
        label.style.setProperty("--share", `${100 * (share?.share ?? 0)}%`);
        label.dataset.grade = share?.grade ?? "";
        const words = texts.find((text) => letter * text.length + 6 <= room) ?? "";
        if (label.textContent !== words) label.textContent = words;
        label.dataset.first = band.first;
        label.title = [`Set ${states}: ${size}`, share?.text, share?.words].filter(Boolean).join(". ");
        label.setAttribute("aria-label", label.title);
        label.setAttribute("aria-pressed", band.set === selected);
      },
    );
    this.fill(
      this.handles,
      edges.filter((edge) => edge === activeEdge || (x(edge) > -1 && x(edge) < width + 1)),
      (parent) => this.add(parent, "div", "set-handle", { role: "slider", tabindex: 0 }),
      (handle, edge) => {
        const [least, most] = mmpp.sets.edgeLimits(bands, edge, count);
        const starts = bands.some((band) => band.first === edge);
        const ends = bands.some((band) => band.last === edge - 1);
        handle.style.left = `${Math.min(Math.max(x(edge), 0), width)}px`;
        handle.dataset.edge = edge;
        handle.dataset.text = [ends && `${state(edge - 1)}`, starts && `${state(edge)}`].filter(Boolean).join(" | ");
        handle.classList.toggle("active", edge === activeEdge);
        const attributes = {
          label: starts && ends ? "Edge between two sets" : starts ? "Start of a set" : "End of a set",
          valuemin: least,
          valuemax: most,
          valuenow: edge,
          valuetext: starts && ends ? `Between states ${state(edge - 1)} and ${state(edge)}` : `State ${state(starts ? edge : edge - 1)}`,
        };
        for (const [key, value] of Object.entries(attributes)) handle.setAttribute(`aria-${key}`, value);
      },
    );

    this.brush.hidden = !brush;
    if (brush) {
      span(this.brush, brush.first, brush.last);
      this.brushLabel.textContent = name(brush);
    }
    const owner = visible.find((band) => band.set === selected && band.first <= menuAt && menuAt <= band.last);
    this.menu.hidden = menuAt === null || !owner;
    if (!this.menu.hidden) {
      const middle = (Math.max(x(owner.first), 0) + Math.min(x(owner.last + 1), width)) / 2;
      const size = this.menu.offsetWidth;
      this.menu.style.left = `${Math.max(Math.min(middle - size / 2, width - size), -margin.l)}px`;
      for (const button of this.menu.children) {
        if (button.dataset.size !== "delete") button.setAttribute("aria-pressed", button.dataset.size === selected.size);
      }
    }
  }

  // The position on the axis of states under a pointer.
  stateAt(clientX, range) {
    const { left, width } = this.root.getBoundingClientRect();
    return range[0] + Math.min(Math.max((clientX - left) / width, 0), 1) * (range[1] - range[0]);
  }
};
