// What can be done to the sets on the plot of arrival fractions. `set-gestures.js` calls these from
// the pointer and the keyboard, and each ends as a change to the workspace. They speak of places on the
// plot, and the workspace of the model's own states: the two differ when the figure has an `order`.
mmpp.setEditor = {
  PAUSE: 350, // Keys and wheel turns this close together, in ms, are one step.
  NARROWEST: 4,
  overlay: null,
  plot: null, // The margins of the figure, and its model, number of states and their order.
  tool: "sets",
  brush: null,
  menuAt: null,
  activeEdge: null,
  shownText: null,
  typedText: null,
  shares: null,

  get ready() {
    return this.overlay?.root.isConnected && mmpp.same(this.plot.model, mmpp.workspace.current.model);
  },
  get count() {
    return this.plot.states;
  },
  get range() {
    return mmpp.workspace.current.view.zoom ?? [-0.5, this.count - 0.5];
  },
  get owners() {
    return mmpp.sets.read(mmpp.workspace.current.sets, this.count, this.plot.order);
  },
  get selected() {
    const { selected } = mmpp.workspace.current.view;
    return this.plot.order?.includes(selected) ? this.plot.order.indexOf(selected) : selected;
  },
  // Whether the shares and their advice are of the work as it now is.
  get sharesHold() {
    return Boolean(this.shares) && Object.entries(this.shares.of).every(([path, value]) => mmpp.same(mmpp.workspace.current?.[path], value));
  },
  spoken(band) {
    return mmpp.sets.name(band, this.plot.order).replaceAll("–", " to ").replaceAll("+", ", ");
  },

  show(figure, tool) {
    const host = document.getElementById(mmpp.ids.aggregate.editor);
    if (!host || !figure.layout.meta) return dash_clientside.no_update;
    if (this.overlay?.root.parentNode !== host) {
      Object.assign(this, { overlay: new mmpp.SetOverlay(host), shownText: null, menuAt: null, brush: null });
      mmpp.setGestures(host.parentNode, this);
      new ResizeObserver(() => this.draw()).observe(host);
    }
    if (!mmpp.same(this.plot?.order, figure.layout.meta.order)) this.menuAt = null;
    this.plot = { margin: figure.layout.margin, ...figure.layout.meta };
    this.tool = host.parentNode.dataset.tool = tool;
    host.parentNode.toggleAttribute("data-general", Boolean(this.plot.general));
    this.draw();
    return dash_clientside.no_update;
  },

  draw() {
    this.drawAdvice();
    if (!this.overlay?.root.isConnected) return;
    mmpp.edgeSweeps.refresh();
    this.overlay.root.hidden = !this.ready;
    if (!this.ready) return;
    const { owners, range, count, brush, menuAt, activeEdge } = this;
    const [bands, selected] = [mmpp.sets.bands(owners), owners[this.selected] ?? null];
    const { margin, order } = this.plot;
    const { current, committed } = mmpp.workspace;
    const shares = this.sharesHold && mmpp.onPage(mmpp.ids.aggregate.shares) ? this.shares.sets : {};
    this.overlay.draw({ margin, order, range, count, bands, selected, brush, menuAt, activeEdge, shares });
    const { sets } = current;
    const field = document.getElementById(mmpp.ids.aggregate.sets_field);
    if (field && sets !== this.typedText) field.value = sets;
    this.typedText = sets;
    // Dash takes longer than a frame over a change, so it hears of a drag only at its end.
    if (current !== committed || sets === this.shownText) return;
    this.shownText = sets;
    // It is typed in, as the component ignores a value that returns quickly to the last one.
    if (field && !mmpp.typing.isIn(field.id)) {
      field.value = `${sets} `;
      mmpp.typing.write(field, sets);
    }
    mmpp.set(mmpp.ids.aggregate.sets_field, { error: null });
  },

  drawAdvice() {
    const note = document.getElementById(mmpp.ids.aggregate.advice);
    const words = this.shares?.advice ?? "";
    if (note && note.textContent !== words) note.textContent = words;
    note?.toggleAttribute("data-stale", !this.sharesHold);
  },

  showShares(shares) {
    this.shares = shares;
    this.draw();
  },

  say(words) {
    this.overlay.status.textContent = words;
  },

  // The changes that make `owners` the sets, with `set` selected.
  changes(owners, set) {
    const { order } = this.plot;
    const place = set ? owners.indexOf(set) : -1;
    return { sets: mmpp.sets.write(owners, order), "view.selected": place < 0 ? null : (order?.[place] ?? place) };
  },

  // Selects the set that holds `state` and opens its menu, or selects nothing.
  select(state) {
    const { owners } = this;
    this.menuAt = owners[state] ? state : null;
    mmpp.workspace.edit(this.changes(owners, owners[state]));
  },

  closeMenu() {
    this.menuAt = null;
    this.draw();
  },

  create({ first, last }) {
    const set = { size: "1" };
    Object.assign(this, { brush: null, menuAt: first });
    mmpp.workspace.edit(this.changes(mmpp.sets.paint(this.owners, first, last, set), set));
    this.say(`States ${this.spoken({ first, last })} are now a set of one state.`);
  },

  // `size` is "1", "2", "keep" or "delete".
  resize(state, size) {
    const { owners } = this;
    const old = owners[state];
    if (!old) return;
    const set = size === "delete" ? null : { size };
    this.menuAt = null;
    mmpp.workspace.edit(this.changes(owners.map((owner) => (owner === old ? set : owner)), set));
    this.say(set ? `The set is now: ${mmpp.SetOverlay.SIZES[size]}.` : "The set is deleted.");
  },

  clear() {
    this.shownText = null;
    mmpp.workspace.edit({ sets: "", "view.selected": null });
  },

  // Returns a function that moves the edge. It always starts from the sets as they are now, so
  // dragging back gives back what was trimmed.
  grabEdge(edge, byKeys = false) {
    const { owners } = this;
    mmpp.edgeSweeps.approach(edge, byKeys);
    const limits = mmpp.sets.edgeLimits(mmpp.sets.bands(owners), edge, this.count);
    const set = owners[this.selected];
    this.menuAt = null;
    return (to) => {
      this.activeEdge = mmpp.clamp(to, ...limits);
      mmpp.edgeSweeps.moved(this.activeEdge);
      mmpp.workspace.preview(this.changes(mmpp.sets.moveEdge(owners, edge, this.activeEdge), set));
    };
  },

  moveEdge(edge, to) {
    mmpp.workspace.settle();
    this.grabEdge(edge)(to);
    this.say(`The edge is now before ${this.activeEdge < this.count ? `state ${this.plot.order?.[to] ?? to}` : "the end"}.`);
    this.activeEdge = null;
    mmpp.workspace.settle();
  },

  // Plotly moves the axis at once, and the server then fits the height to what is in view.
  zoomTo(low, high, pause) {
    const width = mmpp.clamp(high - low, Math.min(this.NARROWEST, this.count), this.count);
    const start = mmpp.clamp((low + high - width) / 2, -0.5, this.count - 0.5 - width);
    const range = [start, start + width];
    Plotly.relayout(document.querySelector(`#${mmpp.ids.aggregate.fractions} .js-plotly-plot`), { "xaxis.range": [...range] });
    mmpp.workspace.preview({ "view.zoom": width < this.count ? range : null }, pause);
    if (pause === undefined) mmpp.workspace.settle();
  },

  // About `centre`; without one, about the selected set if it is in view.
  zoomBy(factor, centre, pause) {
    if (!this.ready) return;
    const [low, high] = this.range;
    const width = Math.min(factor * (high - low), this.count);
    if (centre !== undefined) {
      const start = centre - ((centre - low) / (high - low)) * width;
      return this.zoomTo(start, start + width, pause);
    }
    const band = mmpp.sets.bands(this.owners).find(({ first, last }) => first <= this.selected && this.selected <= last);
    const middle = this.selected !== null && band ? (band.first + band.last) / 2 : NaN;
    const about = low < middle && middle < high ? middle : (low + high) / 2;
    this.zoomTo(about - width / 2, about + width / 2);
  },

  // Pans just far enough to bring a position into view.
  reveal(position) {
    const [low, high] = this.range;
    const shift = Math.min(position - 0.5 - low, 0) + Math.max(position + 0.5 - high, 0);
    if (shift && high - low < this.count) this.zoomTo(low + shift, high + shift, this.PAUSE);
  },
};

addEventListener("DOMContentLoaded", () => mmpp.workspace.subscribe(() => mmpp.setEditor.draw()));
