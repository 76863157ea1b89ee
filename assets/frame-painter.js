// Draws one frame of an edge's sweep onto the curves and the scorecard. Plotly takes several
// animation frames to redraw, so this sets the paths in its SVG directly. It fetches nothing:
// `mmpp_views/pages/aggregate/frames.py` computes the frames, and describes them.

/**
 * @typedef {{range: number[], log: boolean, tickvals: number[], ticktext: string[]}} Scale
 * @typedef {Record<string, [text: string, style: string]>} Scores
 * @typedef {{curves: Scale, strip: Scale, inStrip: string[]}} FramePanel
 * @typedef {{sets: string, ratios: string, panels: FramePanel[], scores: Scores}} Frame
 */

mmpp.FramePainter = class {
  /** A curve that leaves its axis is followed for this many of the axis's lengths. */
  static FAR = 20;

  /**
   * @param {Unchecked} plot Plotly's element, with the figure that the frames were made for.
   * @param {Element} scorecard
   */
  constructor(plot, scorecard) {
    this.plot = plot;
    this.scorecard = scorecard;
    /** @type {Frame | null} What is drawn over the figure. */
    this.frame = null;
    /** @type {Map<Element, Map<string, string | null>>} Attributes as Plotly left them. */
    this.replaced = new Map();
    /** @type {Map<string, Element>} Paths and ticks that Plotly did not draw. */
    this.added = new Map();
    /** @type {Map<string, Scale>} */
    this.scales = new Map();
    /** @type {WeakSet<Node>} Text put in cells that had none. */
    this.texts = new WeakSet();
    plot.on("plotly_beforeplot", () => this.restorePlot());
  }

  /** @param {Frame} frame */
  draw(frame) {
    const bytes = Uint8Array.from(atob(frame.ratios), (letter) => letter.charCodeAt(0));
    let ratios = new Float32Array(bytes.buffer);
    frame.panels.forEach((panel, index) => {
      ratios = ratios.subarray(this.drawPanel(panel, index, ratios));
    });
    this.write(frame.scores);
    this.frame = frame;
  }

  /** Shows the figure itself again, and the scores that came with it. */
  clear() {
    if (!this.frame) return;
    this.restorePlot();
    this.write(this.plot.layout.meta?.scores);
    this.frame = null;
  }

  restorePlot() {
    for (const [element, attributes] of this.replaced) {
      for (const [name, value] of attributes) {
        if (value === null) element.removeAttribute(name);
        else element.setAttribute(name, value);
      }
    }
    for (const element of this.added.values()) element.remove();
    for (const each of [this.replaced, this.added, this.scales]) each.clear();
  }

  /**
   * @param {Element} element
   * @param {string} name
   * @param {string} value
   */
  replace(element, name, value) {
    const before = this.replaced.get(element) ?? new Map();
    if (!before.has(name)) before.set(name, element.getAttribute(name));
    this.replaced.set(element, before);
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }

  /**
   * The aggregated curve moves. The others are drawn again too, as their axes may change.
   * @param {FramePanel} panel
   * @param {number} index
   * @param {Float32Array} ratios The aggregated curve over the original, from this panel on.
   * @returns {number} How many of the ratios were this panel's.
   */
  drawPanel(panel, index, ratios) {
    const numbered = (/** @type {number} */ k) => (k > 1 ? k : "");
    const x = `x${numbered(index + 1)}`;
    const [upper, lower] = [`y${numbered(2 * index + 1)}`, `y${2 * index + 2}`];
    const [curves, strip] = [this.subplot(x, upper), this.subplot(x, lower)];
    const original = curves.traces[0];
    const across = original.x.map((/** @type {number} */ value) => curves.xaxis.c2p(value));

    for (const trace of curves.traces) {
      const moves = trace.name === this.plot.layout.meta.moving;
      /** @type {number[]} */
      const ratio = original.y.map((/** @type {number} */ first, /** @type {number} */ i) =>
        moves ? ratios[i] : (trace.y[i] ?? Number.NaN) / first,
      );
      const values = moves ? ratio.map((each, i) => each * original.y[i]) : trace.y;
      const lines = curves.lines(trace.name);
      this.setLine(lines, across, values, panel.curves, curves.yaxis._length);
      if (trace === original) continue;
      const shown = panel.inStrip.includes(trace.name);
      let below = strip.lines(trace.name);
      if (shown && !below.length && lines.length) {
        const layer = strip.root.querySelector(".scatterlayer");
        below = [this.add(`${lower} ${trace.name}`, layer, () => lines[0].cloneNode())];
      } else if (!below.length) {
        this.added.get(`${lower} ${trace.name}`)?.setAttribute("d", "");
      }
      this.setLine(below, across, shown ? ratio : [], panel.strip, strip.yaxis._length);
    }
    this.setTicks(curves, upper, panel.curves);
    this.setTicks(strip, lower, panel.strip);
    return across.length;
  }

  /**
   * @param {string} x
   * @param {string} y
   */
  subplot(x, y) {
    const { xaxis, yaxis } = this.plot._fullLayout._plots[x + y];
    const root = this.plot.querySelector(`.subplot.${x}${y}`);
    /** @type {Unchecked[]} */
    const traces = this.plot._fullData.filter((/** @type {Unchecked} */ each) => each.yaxis === y);
    /** @type {(name: string) => Element[]} A line with gaps is several paths. */
    const lines = (name) => {
      const uid = traces.find((each) => each.name === name)?.uid;
      return uid ? [...root.querySelectorAll(`.trace${uid} .js-line`)] : [];
    };
    return { root, xaxis, yaxis, traces, lines };
  }

  /**
   * @param {string} key
   * @param {Element} parent
   * @param {() => Node} create
   */
  add(key, parent, create) {
    const element = this.added.get(key) ?? /** @type {Element} */ (parent.appendChild(create()));
    this.added.set(key, element);
    return element;
  }

  /**
   * Pixels from the top of an axis.
   * @param {number} value
   * @param {Scale} scale
   * @param {number} length
   */
  height(value, { range: [low, high], log }, length) {
    const share = (high - (log ? Math.log10(Math.max(value, 0)) : value)) / (high - low);
    const { FAR } = mmpp.FramePainter;
    return Math.round(100 * length * Math.min(Math.max(share, -FAR), FAR)) / 100;
  }

  /**
   * @param {Element[]} paths
   * @param {number[]} across
   * @param {(number | null)[]} values
   * @param {Scale} scale
   * @param {number} length
   */
  setLine(paths, across, values, scale, length) {
    let [outline, pen] = ["", "M"];
    values.forEach((value, i) => {
      const known = value !== null && Number.isFinite(value);
      if (known) outline += `${pen}${across[i]},${this.height(value, scale, length)}`;
      pen = known ? "L" : "M";
    });
    paths.forEach((path, i) => {
      this.replace(path, "d", i ? "" : outline);
    });
  }

  /**
   * Hides Plotly's ticks and grid lines, and puts copies of them where the scale has its own.
   * @param {{root: Element, yaxis: Unchecked}} subplot
   * @param {string} y
   * @param {Scale} scale
   */
  setTicks({ root, yaxis }, y, scale) {
    const ticks = (/** @type {Scale} */ { range, ticktext }) => `${range} ${ticktext}`;
    if (ticks(this.scales.get(y) ?? yaxis) === ticks(scale)) return;
    this.scales.set(y, scale);
    const grid = root.querySelector(`.${y}grid`);
    const label = root.querySelector(`.${y}tick text`);
    if (!grid || !label) return;
    const drawn = /** @type {SVGGraphicsElement} */ (label.parentNode?.parentNode);
    const lines = /** @type {Element} */ (grid.parentNode);
    const [newLines, newLabels] = [lines, drawn].map((layer, i) => {
      const create = () => document.createElementNS(layer.namespaceURI, "g");
      const copy = this.add(`${y} ticks ${i}`, /** @type {Element} */ (layer.parentNode), create);
      layer.after(copy);
      copy.setAttribute("class", `swept-${y}`);
      copy.replaceChildren();
      this.replace(layer, "visibility", "hidden");
      return /** @type {SVGGraphicsElement} */ (copy);
    });
    /** @type {(model: Element, parent: Element, down: number) => Element} */
    const place = (model, parent, down) => {
      const copy = /** @type {Element} */ (parent.appendChild(model.cloneNode()));
      const moved = model.getAttribute("transform")?.replace(/,.*/, `,${down})`);
      copy.setAttribute("transform", moved ?? "");
      copy.removeAttribute("class");
      return copy;
    };
    scale.tickvals.forEach((value, i) => {
      const down = this.height(value, scale, yaxis._length);
      // Plotly draws no grid line on an axis's own line.
      if (down > 1 && down < yaxis._length - 1) place(grid, newLines, yaxis._offset + down);
      this.setLabel(place(label, newLabels, yaxis._offset + down), scale.ticktext[i]);
    });
    // The title stands off from the widest label, but stays on the paper.
    const title = this.plot.querySelector(`.g-${y}title`);
    if (!title) return;
    const shift = Math.max(newLabels.getBBox().x - drawn.getBBox().x, -title.getBBox().x);
    this.replace(title, "transform", `translate(${shift},0)`);
  }

  /**
   * @param {Element} label
   * @param {string} text With Plotly's markup for an exponent.
   */
  setLabel(label, text) {
    const [base, exponent] = text.split(/<\/?sup>/);
    label.textContent = base;
    if (!exponent) return;
    const raised = label.appendChild(document.createElementNS(label.namespaceURI, "tspan"));
    raised.setAttribute("dy", "-0.6em");
    raised.setAttribute("style", "font-size:70%");
    raised.textContent = exponent;
  }

  /** A scorecard that gives a reason instead has no cells. */
  get hasCells() {
    return Boolean(this.scorecard.querySelector("[data-score]"));
  }

  /** @param {Scores | undefined} scores */
  write(scores) {
    for (const [key, [text, style]] of Object.entries(scores ?? {})) {
      const cell = this.scorecard.querySelector(`[data-score=${key}]`);
      if (!cell) continue;
      if (cell.className !== style) cell.className = style;
      if (cell.textContent === text) continue;
      // React may hold on to a text node of its own, so that one stays.
      for (const node of [...cell.childNodes]) if (this.texts.has(node)) node.remove();
      if (cell.firstChild) cell.firstChild.nodeValue = text;
      else if (text) this.texts.add(cell.appendChild(new Text(text)));
    }
  }
};
