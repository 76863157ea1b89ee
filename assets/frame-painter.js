// Draws one frame of an edge's sweep onto a plot and its scores. Plotly takes several
// animation frames to redraw, so this sets the paths in its SVG directly. It fetches nothing:
// `mmpp_views/pages/aggregate/frames.py` computes the frames, and describes them.

/**
 * @typedef {{range: number[], log: boolean, tickvals: number[], ticktext: string[]}} Scale
 * @typedef {Record<string, [text: string, style: string]>} Scores
 * @typedef {{curves: Scale, strip: Scale, inStrip: string[]}} FramePanel
 * @typedef {{sets: string, scores: Scores, ratios: string | number[], parts: FramePanel[]}} RatioFrame
 * @typedef {{lines: string[][], parts: string[], scales: Record<string, Scale>, title: string}} Whole
 * @typedef {RatioFrame | Whole & {sets: string, scores: Scores}} Frame
 * @typedef {Map<string, [across: number[], values: (number | null)[]]>} Lines By name. Across in pixels.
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
    plot.on("plotly_beforeplot", () => {
      this.restorePlot();
      // Plotly keeps the room of a legend that has gone, and pushes the x title out of it.
      if (plot._fullLayout && !plot.layout?.showlegend) plot._fullLayout._reservedMargin = {};
    });
    // A late reply to earlier sets must not show through.
    new MutationObserver((_, observer) =>
      plot.isConnected ? this.write(this.frame?.scores) : observer.disconnect(),
    ).observe(scorecard, { subtree: true, childList: true, characterData: true });
  }

  /** @param {string | number[]} text A demo has unpacked its own. */
  unpack(text) {
    if (typeof text !== "string") return [...text];
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return [...new Float32Array(bytes.buffer)];
  }

  /** @param {Frame} frame */
  draw(frame) {
    if ("ratios" in frame) {
      const ratios = this.unpack(frame.ratios);
      frame.parts.forEach((panel, index) => {
        this.drawPanel(panel, index, ratios);
      });
    } else this.drawWhole(frame);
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
   * @param {number[]} ratios The aggregated curve over the original. This panel's are taken off.
   */
  drawPanel(panel, index, ratios) {
    const numbered = (/** @type {number} */ k) => (k > 1 ? k : "");
    const x = `x${numbered(index + 1)}`;
    const [upper, lower] = [`y${numbered(2 * index + 1)}`, `y${2 * index + 2}`];
    const [curves, strip] = [this.subplot(x, upper), this.subplot(x, lower)];
    const original = curves.traces[0];
    const across = original.x.map((/** @type {number} */ value) => curves.xaxis.c2p(value));

    const moved = ratios.splice(0, across.length);
    /** @type {Lines[]} */
    const [above, below] = [new Map(), new Map()];
    for (const trace of curves.traces) {
      const moves = trace.name === this.plot.layout.meta.moving;
      const ratio = moved.map((each, i) =>
        moves ? each : (trace.y[i] ?? Number.NaN) / original.y[i],
      );
      const values = moves ? ratio.map((each, i) => each * original.y[i]) : trace.y;
      above.set(trace.name, [across, values]);
      if (panel.inStrip.includes(trace.name)) below.set(trace.name, [across, ratio]);
    }
    this.drawLines(curves, above, panel.curves);
    this.drawLines(strip, below, panel.strip);
  }

  /** @param {Whole} frame */
  drawWhole({ lines, parts, scales, title }) {
    for (const { xaxis, yaxis } of Object.values(this.plot._fullLayout._plots)) {
      const [x, y] = [xaxis._id, yaxis._id];
      /** @type {Lines} */
      const own = new Map();
      lines.forEach(([axis, name], k) => {
        if (axis !== y) return;
        const across = this.unpack(parts[2 * k]).map((at) => this.pixel(at, scales[x], xaxis));
        own.set(name, [across, this.unpack(parts[2 * k + 1])]);
      });
      const subplot = this.subplot(x, y);
      this.drawLines(subplot, own, scales[y]);
      this.setTicks(subplot.root, xaxis, scales[x]);
    }
    const drawn = this.plot.querySelector(".xtitle");
    this.add("title", drawn.parentNode, () => drawn.cloneNode()).textContent = title;
    this.replace(drawn, "visibility", "hidden");
  }

  /**
   * A line that Plotly has not drawn in this subplot is a copy of one that has its name.
   * @param {ReturnType<typeof this.subplot>} subplot
   * @param {Lines} lines
   * @param {Scale} scale
   */
  drawLines({ root, yaxis, traces }, lines, scale) {
    /** @type {Unchecked[]} */
    const all = this.plot._fullData;
    for (const name of new Set(all.map((trace) => trace.name))) {
      const key = `${yaxis._id} ${name}`;
      const paths = this.paths(root, traces, name);
      if (!paths.length && (lines.has(name) || this.added.has(key))) {
        const copy = () => this.paths(this.plot, all, name)[0].cloneNode();
        paths.push(this.add(key, root.querySelector(".scatterlayer"), copy));
      }
      const [across, values] = lines.get(name) ?? [[], []];
      this.setLine(paths, across, values, scale, yaxis);
    }
    this.setTicks(root, yaxis, scale);
  }

  /**
   * A filled trace has no line to speak of. A line with gaps is several paths.
   * @param {Element} root
   * @param {Unchecked[]} traces
   * @param {string} name
   */
  paths(root, traces, name) {
    const trace = traces.find((each) => each.name === name);
    const kind = trace?.fill === "toself" ? "fill" : "line";
    return trace ? [...root.querySelectorAll(`.trace${trace.uid} .js-${kind}`)] : [];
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
    return { root, xaxis, yaxis, traces };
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
   * Pixels from the top of a y axis, or from the left of an x axis.
   * @param {number} value
   * @param {Scale} scale
   * @param {Unchecked} axis
   */
  pixel(value, { range: [low, high], log }, { _id, _length }) {
    const at = log ? Math.log10(Math.max(value, 0)) : value;
    const share = (_id[0] === "x" ? at - low : high - at) / (high - low);
    const { FAR } = mmpp.FramePainter;
    return Math.round(100 * _length * Math.min(Math.max(share, -FAR), FAR)) / 100;
  }

  /**
   * @param {Element[]} paths
   * @param {number[]} across
   * @param {(number | null)[]} values
   * @param {Scale} scale
   * @param {Unchecked} yaxis
   */
  setLine(paths, across, values, scale, yaxis) {
    let [outline, pen] = ["", "M"];
    values.forEach((value, i) => {
      const known = value !== null && Number.isFinite(value);
      if (known) outline += `${pen}${across[i]},${this.pixel(value, scale, yaxis)}`;
      pen = known ? "L" : "M";
    });
    paths.forEach((path, i) => {
      this.replace(path, "d", i ? "" : outline);
    });
  }

  /**
   * Hides Plotly's ticks and grid lines, and puts copies of them where the scale has its own.
   * @param {Element} root A subplot. Of those that share an x axis, only one has its labels.
   * @param {Unchecked} axis
   * @param {Scale} scale
   */
  setTicks(root, axis, scale) {
    const [id, key] = [axis._id, `${root.classList[1]} ${axis._id}`];
    const ticks = (/** @type {Scale} */ { range, ticktext }) => `${range} ${ticktext}`;
    if (ticks(this.scales.get(key) ?? axis) === ticks(scale)) return;
    this.scales.set(key, scale);
    const grid = root.querySelector(`.${id}grid`);
    const label = root.querySelector(`.${id}tick text`);
    if (!grid) return;
    /** @type {(layer: Unchecked, kind: string) => SVGGraphicsElement} */
    const standIn = (layer, kind) => {
      const create = () => document.createElementNS(layer.namespaceURI, "g");
      const copy = this.add(`${key} ${kind}`, layer.parentNode, create);
      layer.after(copy);
      copy.setAttribute("class", `swept-${id}`);
      copy.replaceChildren();
      this.replace(layer, "visibility", "hidden");
      return /** @type {SVGGraphicsElement} */ (copy);
    };
    /** @type {(model: Element, parent: Element, along: number) => Element} */
    const place = (model, parent, along) => {
      const copy = /** @type {Element} */ (parent.appendChild(model.cloneNode()));
      const at = axis._offset + along;
      const [part, moved] = id[0] === "x" ? [/\(.*?,/, `(${at},`] : [/,.*/, `,${at})`];
      copy.setAttribute("transform", model.getAttribute("transform")?.replace(part, moved) ?? "");
      copy.removeAttribute("class");
      return copy;
    };
    const places = scale.tickvals.map((value) => this.pixel(value, scale, axis));
    const newLines = standIn(grid.parentNode, "grid");
    // Plotly draws no grid line on an axis's own line.
    for (const at of places) if (at > 1 && at < axis._length - 1) place(grid, newLines, at);
    if (!label) return;
    const drawn = /** @type {SVGGraphicsElement} */ (label.parentNode?.parentNode);
    const newLabels = standIn(drawn, "labels");
    places.forEach((at, i) => {
      this.setLabel(place(label, newLabels, at), scale.ticktext[i]);
    });
    // The title stands off from the widest label, but stays on the paper.
    const title = id[0] === "y" && this.plot.querySelector(`.g-${id}title`);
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
