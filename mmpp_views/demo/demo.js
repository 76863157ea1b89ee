// Runs a live demo: moves its edges between the places that the file holds, and has the dashboard's
// own scripts draw each one. `page.py` writes the results that it reads. It fetches nothing.

/** @typedef {Omit<Spot, "position"> & {place: number[], frame: Unchecked, row: number}} Held */

(async () => {
  const root = document.documentElement;
  const element = (/** @type {string} */ id) =>
    /** @type {HTMLElement} */ (document.getElementById(id));

  /** @param {string} id */
  function unzipped(id) {
    const text = atob(element(id).textContent);
    const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
  }

  const { start, spots, parts, code, figures } = await unzipped("results").json();
  const codes = new Int16Array(await unzipped("ratios").arrayBuffer());
  /** @type {Held[]} Those that have a result. */
  const held = spots.filter((/** @type {Held} */ spot) => spot.frame);
  held.forEach((spot, row) => {
    spot.row = row;
  });
  const first = /** @type {Held} */ (held.find(({ place }) => `${place}` === `${start}`));

  /** @param {Held} spot */
  function frameOf({ frame, row }) {
    const own = codes.slice(row * code.length, (row + 1) * code.length);
    for (const _ of [1, 2]) for (let i = 1; i < own.length; i++) own[i] += own[i - 1];
    const ratios = [...own].map((each) => Math.exp(code.finest * Math.sinh(each / code.steps)));
    return { ...frame, ratios, parts: frame.parts.map((/** @type {number} */ k) => parts[k]) };
  }

  let now = first;
  /** The edge that the landscape is of. */
  let watched = start.length - 1;
  let dragging = false;
  let [dark, large] = [false, false];
  /** @type {Unchecked} The layout of the plot of arrival fractions. */
  let plot = null;
  /** @type {Unchecked} */
  let painter = null;
  /** @type {Map<string, (Held & Spot)[]>} */
  const lines = new Map();

  /**
   * Everywhere that an edge can go while the other stays, ascending.
   * @param {number} k
   */
  function lineOf(k) {
    const key = `${k} ${now.place[1 - k]}`;
    /** @type {(Held & Spot)[]} */
    const line =
      lines.get(key) ??
      spots
        .filter((/** @type {Held} */ { place }) => place[1 - k] === now.place[1 - k])
        .map((/** @type {Held} */ spot) => ({ ...spot, position: spot.place[k] }));
    lines.set(key, line);
    return line;
  }
  const stopsOf = (/** @type {number} */ k) => lineOf(k).filter(({ frame }) => frame);

  /** @type {(k: number, to: number) => (Held & Spot)[]} */
  const nearestFirst = (k, to) =>
    stopsOf(k).sort((a, b) => Math.abs(a.position - to) - Math.abs(b.position - to));

  /** @param {number} k */
  const bestOf = (k) =>
    nearestFirst(k, now.place[k]).sort((a, b) => Number(a.worst) - Number(b.worst))[0].position;

  /**
   * @param {number} k
   * @param {number} to It snaps to the nearest position that is held.
   */
  function move(k, to) {
    [watched, now] = [k, nearestFirst(k, to)[0]];
    draw();
  }

  const overlay = new mmpp.SetOverlay(element("sets"));
  for (const part of [overlay.area, overlay.labels, overlay.handles]) part.inert = true;
  overlay.handles.hidden = true;
  const landscape = new mmpp.Landscape(element("landscape"), (/** @type {number} */ to) =>
    move(watched, to),
  );
  /** @type {HTMLElement[]} */
  const handles = start.map((/** @type {number} */ _, /** @type {number} */ k) =>
    overlay.add(overlay.root, "div", "set-handle", {
      role: "slider",
      tabindex: 0,
      "aria-label": start.length > 1 ? ["Left edge", "Right edge"][k] : "Edge",
    }),
  );

  /** @param {number} edge */
  const name = (edge) =>
    [edge - 1, edge]
      .filter((place) => place >= 0 && place < plot.meta.states)
      .map((place) => plot.meta.order?.[place] ?? place)
      .join(" | ");

  function draw() {
    if (!painter) return;
    const { margin, meta, xaxis } = plot;
    const [{ order, states }, { range }] = [meta, xaxis];
    const { sets } = now.frame;
    const bands = mmpp.sets.bands(mmpp.sets.read(sets, states, order));
    overlay.draw({ margin, order, range, count: states, bands, menuAt: null, shares: {} });
    handles.forEach((handle, k) => {
      const [edge, stops] = [now.place[k], stopsOf(k)];
      handle.style.left = `${(100 * (edge - 0.5 - range[0])) / (range[1] - range[0])}%`;
      handle.classList.toggle("active", dragging && k === watched);
      handle.dataset.text = name(edge);
      handle.ariaValueMin = `${stops[0].position}`;
      handle.ariaValueMax = `${stops[stops.length - 1].position}`;
      handle.ariaValueNow = `${edge}`;
      handle.ariaValueText = `States ${name(edge).replace("|", "and")}`;
    });
    const [edge, best] = [now.place[watched], bestOf(watched)];
    landscape.draw({ margin, range, spots: lineOf(watched), edge, best, name, note: "" });
    if (painter.frame?.sets !== sets) painter.draw(frameOf(now));
    element("partition").textContent = sets;
  }

  /** Has Plotly draw the figures that suit the screen, beneath the sets and the frame. */
  async function replot() {
    const narrow = innerWidth <= 720;
    const size = narrow ? "narrow" : large ? "large" : innerWidth <= 980 ? "snug" : "wide";
    root.dataset.mantineColorScheme = dark ? "dark" : "light";
    root.classList.toggle("presenting", size === "large");
    element("dark").ariaPressed = `${dark}`;
    element("large").ariaPressed = `${large}`;
    const chosen = figures[`${root.dataset.mantineColorScheme} ${size}`];
    plot = chosen.fractions.layout;
    if (painter) painter.frame = null;
    for (const id of ["fractions", "curves"]) {
      const { data, layout } = structuredClone(chosen[id]);
      const { clientWidth: width, clientHeight: height } = element(id);
      await Plotly.react(element(id), data, { ...layout, width, height }, { staticPlot: true });
    }
    painter ??= new mmpp.FramePainter(element("curves"), element("scorecard"));
    painter.frame = null;
    draw();
    element("waiting").hidden = true;
  }
  let plotting = Promise.resolve();
  function refresh() {
    plotting = plotting.then(replot);
  }

  /** @param {MouseEvent} event */
  const pointedAt = ({ clientX }) => overlay.stateAt(clientX, plot.xaxis.range) + 0.5;

  /**
   * Handles overlap where a set is narrow. So the edge is chosen at the first move: the nearest
   * that can go that way.
   * @param {PointerEvent} down
   */
  function grab(down) {
    const handle = /** @type {HTMLElement} */ (down.currentTarget);
    const from = now.place;
    const gap = (/** @type {number} */ k) => {
      const { left, width } = handles[k].getBoundingClientRect();
      return Math.abs(left + width / 2 - down.clientX) / (width / 2);
    };
    const near = [...handles.keys()].filter((k) => handles[k] === handle || gap(k) <= 1);
    handle.setPointerCapture(down.pointerId);
    handle.onpointermove = (event) => {
      const shift = pointedAt(event) - pointedAt(down);
      if (!shift && !dragging) return;
      const free = (/** @type {number} */ k) =>
        stopsOf(k).some(({ position }) => (position - from[k]) * shift > 0);
      if (!dragging) watched = near.sort((a, b) => gap(a) - gap(b)).find(free) ?? near[0];
      dragging = true;
      move(watched, from[watched] + shift);
    };
    handle.onlostpointercapture = () => {
      [handle.onpointermove, dragging] = [null, false];
      handles[watched].focus({ preventScroll: true });
      draw();
    };
  }

  handles.forEach((handle, k) => {
    handle.addEventListener("pointerdown", (event) => event.button || grab(event));
    handle.addEventListener("focus", () => move(k, now.place[k]));
    handle.addEventListener("keydown", (event) => {
      const stops = stopsOf(k).map(({ position }) => position);
      const at = stops.indexOf(now.place[k]);
      /** @type {Record<string, number>} */
      const indices = {
        ArrowLeft: at - 1,
        ArrowDown: at - 1,
        ArrowRight: at + 1,
        ArrowUp: at + 1,
        PageDown: at - 10,
        PageUp: at + 10,
        Home: 0,
        End: stops.length,
        b: stops.indexOf(bestOf(k)),
      };
      if (!(event.key in indices) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      move(k, stops[Math.min(Math.max(indices[event.key], 0), stops.length - 1)]);
    });
  });

  // A click or a tap on the plot brings the nearest edge.
  element("fractions").parentElement?.addEventListener("click", (event) => {
    const to = pointedAt(event);
    const gaps = now.place.map((edge) => Math.abs(edge - to));
    move(gaps.indexOf(Math.min(...gaps)), to);
  });
  element("reset").addEventListener("click", () => {
    now = first;
    draw();
  });
  element("large").addEventListener("click", () => {
    large = !large;
    refresh();
  });
  element("dark").addEventListener("click", () => {
    dark = !dark;
    refresh();
  });
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  dark = scheme.matches;
  scheme.addEventListener("change", () => {
    dark = scheme.matches;
    refresh();
  });
  const sizes = new ResizeObserver(refresh);
  for (const id of ["fractions", "curves"]) sizes.observe(element(id));
})();
