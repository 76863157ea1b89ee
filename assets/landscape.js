// Draws the errors against the position of one edge, under the plot of arrival fractions and on its
// axis. It fetches nothing.

/**
 * @typedef {object} Spot A null is a figure that was not computed.
 * @property {number} position
 * @property {(number | null)[]} errors In the order of `Landscape.LINES`.
 * @property {number | null} worst Null only where the position failed.
 * @property {number | null} states
 */

/**
 * @typedef {object} LandscapeView
 * @property {{l: number, r: number}} margin Of the plot above.
 * @property {number[]} range Its axis.
 * @property {Spot[]} spots Ascending. The same array means the same spots.
 * @property {number | null} edge
 * @property {number | null} best
 * @property {(edge: number) => string} name
 * @property {string} note Stands after the key.
 */

mmpp.Landscape = class {
  static LINES = { curves: "Curves", mean: "Mean wait", percentile: "99.9th percentile" };
  /** The errors that the axis spans, as powers of ten. Others lie along its ends. */
  static DECADES = [-3.4, 0.4];

  /**
   * @param {HTMLElement} host
   * @param {(position: number) => void} goTo Moves the edge.
   */
  constructor(host, goTo) {
    const lines = Object.entries(mmpp.Landscape.LINES);
    const key = lines.map(
      ([line, label]) =>
        `<span data-line="${line}"><svg aria-hidden="true"><path d="M0 5h18"/></svg>${label}</span>`,
    );
    const [fair, bad] = [0.01, 0.1].map((error) => `${100 * this.depth(error)}%`);
    host.innerHTML = `
      <div class="landscape-key"><b></b>${key.join("")}
        <span data-line="failed">× No result</span><p></p></div>
      <button type="button" class="landscape-best" aria-keyshortcuts="b" hidden></button>
      <div class="landscape-plot" style="--fair-at: ${fair}; --bad-at: ${bad}">
        <span style="top: ${bad}">10%</span><i style="top: ${bad}"></i>
        <span style="top: ${fair}">1%</span><i style="top: ${fair}"></i>
        <svg role="img">
          ${lines.map(([line]) => `<path data-line="${line}"/>`).join("")}
          <path data-line="failed"/><path class="landscape-edge"/><path class="landscape-flag"/>
        </svg>
      </div>`;
    /** @type {(selector: string) => HTMLElement} */
    this.part = (selector) => /** @type {HTMLElement} */ (host.querySelector(selector));
    this.host = host;
    this.area = this.part(".landscape-plot");
    /** @type {LandscapeView | null} */
    this.view = null;
    this.size = { width: 0, height: 0 };
    this.drawn = "";

    new ResizeObserver(([{ contentRect }]) => {
      this.size = contentRect;
      if (this.view) this.draw(this.view);
    }).observe(this.area);
    this.part("button").addEventListener("click", () => {
      if (typeof this.view?.best === "number") goTo(this.view.best);
    });
    this.area.addEventListener("click", ({ clientX }) => {
      const position = this.positionAt(clientX - this.area.getBoundingClientRect().left);
      if (position !== null) goTo(position);
    });
  }

  /**
   * The share of the height that is above an error.
   * @param {number} error
   */
  depth(error) {
    const [low, high] = mmpp.Landscape.DECADES;
    return Math.min(Math.max((high - Math.log10(error)) / (high - low), 0.02), 0.98);
  }

  /** @param {number} position */
  across(position) {
    const [low, high] = this.view?.range ?? [0, 1];
    return ((position - 0.5 - low) / (high - low)) * this.size.width;
  }

  /**
   * The position that a click means: the best if it is on the flag, and none beyond the lines.
   * @param {number} pixels
   */
  positionAt(pixels) {
    const { spots = [], best = null } = this.view ?? {};
    const gap = (/** @type {number} */ position) => Math.abs(this.across(position) - pixels);
    if (best !== null && gap(best) <= 8) return best;
    const nearest = spots.map(({ position }) => position).sort((a, b) => gap(a) - gap(b))[0];
    const reach = Math.max(12, this.across(1) - this.across(0));
    return nearest !== undefined && gap(nearest) <= reach ? nearest : null;
  }

  /** @param {LandscapeView} view */
  draw(view) {
    const { margin, range, spots, edge, best, name, note } = view;
    const { width, height } = this.size;
    const frame = `${range} ${width} ${height} ${margin.l} ${margin.r}`;
    const stale = spots !== this.view?.spots || frame !== this.drawn;
    [this.view, this.drawn] = [view, frame];
    if (stale) {
      this.host.style.setProperty("--left", `${margin.l}px`);
      this.host.style.setProperty("--right", `${margin.r}px`);
      for (const [k, line] of Object.keys(mmpp.Landscape.LINES).entries()) {
        this.setLine(line, this.outline(spots, k));
      }
      const failed = spots.filter(({ worst }) => worst === null);
      const crosses = failed.map(({ position }) => `M${this.across(position) - 3},2l6,6m0,-6l-6,6`);
      this.setLine("failed", crosses.join(""));
    }
    const stem = (/** @type {number} */ at) => `M${this.across(at).toFixed(1)},${height}V1`;
    this.part(".landscape-edge").setAttribute("d", edge === null ? "" : stem(edge));
    this.part(".landscape-flag").setAttribute(
      "d",
      best === null ? "" : `${stem(best)}l10,4.5l-10,4.5`,
    );

    const title = edge === null ? "Error by edge" : `Error if edge ${name(edge)} moves`;
    const states = (/** @type {number | null} */ at) =>
      spots.find(({ position }) => position === at)?.states;
    const price = states(best) === states(edge) ? "" : `, with ${states(best)} states`;
    const elsewhere = best === null ? "" : `Best at ${name(best)}${price}`;
    const advice = best !== null && best === edge ? "Best here" : elsewhere;
    this.say("b", title);
    this.say("p", note);
    this.say("button", advice);
    this.part("button").hidden = best === null;
    this.part("[role=img]").ariaLabel = [title, note, advice].filter(Boolean).join(". ");
  }

  /**
   * @param {string} line
   * @param {string} outline If it is empty, the key leaves the line out.
   */
  setLine(line, outline) {
    this.part(`path[data-line=${line}]`).setAttribute("d", outline);
    this.part(`span[data-line=${line}]`).hidden = !outline;
  }

  /**
   * @param {string} selector
   * @param {string} words
   */
  say(selector, words) {
    const element = this.part(selector);
    if (element.textContent !== words) element.textContent = words;
  }

  /**
   * @param {Spot[]} spots
   * @param {number} line
   */
  outline(spots, line) {
    let [outline, pen] = ["", "M"];
    for (const { position, errors } of spots) {
      const error = errors[line];
      if (error !== null) {
        const down = this.depth(error) * this.size.height;
        outline += `${pen}${this.across(position).toFixed(1)},${down.toFixed(1)}`;
      }
      pen = error === null ? "M" : "L";
    }
    return outline;
  }
};
