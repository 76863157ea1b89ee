// Fetches the sweep of the edge that the user is near, and shows it: as a landscape, and as the
// curves and scorecard of each position that the edge is dragged to. Where there is no frame, the
// curves are asked of the server as for any other change.

/**
 * @typedef {Spot & {frame?: Frame}} Tried
 * @typedef {object} Sweep All that one edge can make of the sets, wherever it now stands.
 * @property {string} context What else the frames depend on.
 * @property {number[]} limits The first and the last position.
 * @property {{sets: string, view: object, edge: number}} origin The work that it is asked for by.
 * @property {Map<number, Tried>} tried
 * @property {Tried[]} spots The same, ascending.
 * @property {Map<string, Frame>} frames By their sets.
 * @property {number[]} reach The positions that are light enough to sweep.
 * @property {string} stamp That of the figure which the frames fit.
 * @property {string} note
 * @property {string | null} refused The sets with which the server would not sweep it.
 */

mmpp.edgeSweeps = (() => {
  const KEPT = 12;
  /** How many positions are asked for: the nearest few, so that they land soon, and then more. */
  const [FIRST, LATER] = [24, 128];
  /** Beyond the view and around the keys, positions are asked for in blocks of this many. */
  const BLOCK = 32;
  const PATHS = ["model", "queue", "order", "fits", "pins", "view.overlays"];
  const DRAGGED = ["sets", "view.selected"];
  const JOBS = ["original-waits", "pinned-waits"];

  /** @type {Map<string, Sweep>} */
  const sweeps = new Map();
  /** @type {Sweep | null} */
  let sweep = null;
  /** What this page draws from sweeps: see `callbacks/sweeps.py`. */
  let target = { route: "", plot: "", scores: "", paths: [""] };
  /** @type {string[]} What the plot is asked for again on. `DRAGGED` leave it in a swept drag. */
  let followed = [];
  /** @type {Unchecked} */
  let painter = null;
  /** @type {Unchecked} */
  let landscape = null;
  /** @type {number | null} The edge whose sweep is shown. */
  let watched = null;
  let [byKeys, approached, fetching, scheduled] = [false, false, false, false];

  const editor = () => mmpp.setEditor;
  const figure = () => painter?.plot.layout.meta;

  function context() {
    const { current } = mmpp.workspace;
    const results = Object.values(mmpp.jobs.results(JOBS)).map((each) => Object.keys(each ?? {}));
    const order = editor().plot.general && current.view.state_order;
    const parts = PATHS.map((path) => mmpp.at(current, path));
    const shown = target.paths.includes("view.selected") && [current.view.learn.step, setShown()];
    return JSON.stringify([parts, order, mmpp.screen.current, results, shown]);
  }

  /** The number of the selected set, or of the first, for a plot of one set. */
  function setShown() {
    const { owners, selected } = editor();
    return Math.max([...new Set(owners)].filter(Boolean).indexOf(owners[selected]), 0);
  }

  /** The step between positions that the screen can tell apart. */
  function stride() {
    const { range, overlay } = editor();
    return Math.ceil((range[1] - range[0]) / Math.max(overlay.width, 1));
  }

  /** Takes up the sweep of the edge nearest to `watched`. At first, that ends the selected set. */
  function choose() {
    const { owners, count, selected, plot } = editor();
    /** @type {{first: number, last: number}[]} */
    const bands = mmpp.sets.bands(owners);
    const all = bands.flatMap(({ first, last }) => [first, last + 1]);
    const inner = all.filter((edge) => edge === watched || (edge > 0 && edge < count));
    const from = watched ?? (bands.find(({ last }) => last >= selected)?.last ?? 0) + 1;
    const edge = (inner.length ? inner : all).sort(
      (a, b) => Math.abs(a - from) - Math.abs(b - from),
    )[0];
    [watched, sweep] = [edge ?? null, null];
    if (watched === null) return;

    const limits = mmpp.sets.edgeLimits(bands, edge, count);
    const ends = limits.map((/** @type {number} */ to) =>
      mmpp.sets.write(mmpp.sets.moveEdge(owners, edge, to), plot.order),
    );
    const { sets, view } = mmpp.workspace.current;
    const origin = { sets, view, edge };
    const key = JSON.stringify([context(), limits, ends]);
    sweep = sweeps.get(key) ?? {
      context: context(),
      limits,
      origin,
      tried: new Map(),
      spots: [],
      frames: new Map(),
      reach: limits,
      stamp: "",
      note: "",
      refused: null,
    };
    sweep.origin = origin;
    sweeps.delete(key);
    sweeps.set(key, sweep);
    for (const old of [...sweeps.keys()].slice(0, -KEPT)) sweeps.delete(old);
  }

  /**
   * The position with the least worst error, and the nearest of equals.
   * @param {Sweep} of
   */
  function bestOf({ spots, origin }) {
    const gap = (/** @type {Tried} */ { position }) => Math.abs(position - origin.edge);
    const known = spots.filter(({ worst }) => worst !== null);
    const least = Math.min(...known.map(({ worst }) => Number(worst)));
    const equals = known.filter(({ worst }) => worst === least);
    return equals.sort((a, b) => gap(a) - gap(b))[0]?.position ?? null;
  }

  /**
   * The positions that are still to be fetched, nearest first.
   * @param {Sweep} of
   */
  function missing(of) {
    if (of.refused === of.origin.sets) return [];
    const [least, most] = of.reach;
    const [step, here] = [stride(), watched ?? of.origin.edge];
    const wanted = new Set([least, most, of.origin.edge]);
    /** @type {(from: number, to: number, by: number) => void} */
    const want = (from, to, by) => {
      const block = BLOCK * by;
      const end = Math.min(Math.ceil(to / block) * block, most);
      for (let at = Math.floor(Math.max(from, least) / block) * block; at <= end; at += by) {
        wanted.add(at);
      }
    };
    const [low, high] = editor().range;
    want(low - 8 * step, high + 8 * step, step);
    if (byKeys) want(here - BLOCK, here + BLOCK, 1);
    const absent = () => [...wanted].filter((at) => least <= at && at <= most && !of.tried.has(at));
    // The best lies between the neighbours of the best so far.
    const best = step > 1 && landscape && !absent().length ? bestOf(of) : null;
    for (let at = 1 - step; best !== null && at < step; at++) wanted.add(best + at);
    return absent().sort((a, b) => Math.abs(a - here) - Math.abs(b - here));
  }

  /**
   * @param {Sweep} of
   * @param {number[]} positions
   */
  async function fetchSome(of, positions) {
    const { sets, view, edge } = of.origin;
    const screen = mmpp.screen.current;
    const results = mmpp.jobs.results(JOBS);
    const work = { ...mmpp.workspace.current, sets, view, screen, results };
    const question = { work, edge, positions };
    const reply = await mmpp.transport.post(target.route, question).catch(() => null);
    of.note = reply?.note ?? "";
    if (!reply?.reach) {
      of.refused = sets;
      return;
    }
    Object.assign(of, { reach: reply.reach, stamp: reply.stamp });
    for (const each of reply.tried) {
      of.tried.set(each.position, each);
      if (!each.frame) continue;
      each.frame.parts = each.frame.parts.map((/** @type {number} */ k) => reply.parts[k]);
      of.frames.set(each.frame.sets, each.frame);
    }
    of.spots = [...of.tried.values()].sort((a, b) => a.position - b.position);
  }

  /** The frame of the sets as they now are, if there is one and it fits what Plotly has drawn. */
  function currentFrame() {
    if (!sweep || !painter?.plot.isConnected || !editor().ready) return null;
    const frame = sweep.frames.get(mmpp.workspace.current.sets);
    const fits = frame && sweep.stamp === figure()?.stamp && sweep.context === context();
    return fits && painter.hasCells ? frame : null;
  }

  /** @param {boolean} [replotted] Whether Plotly has just drawn a figure. */
  function paint(replotted) {
    if (!painter?.plot.isConnected || !mmpp.workspace.current) return;
    const { sets } = mmpp.workspace.current;
    const frame = figure()?.sets === sets ? null : currentFrame();
    if (frame && (replotted || frame !== painter.frame)) painter.draw(frame);
    // Until the server's figure lands, the last frame is nearer to it than the one beneath.
    else if (!frame && (replotted || figure()?.sets === sets)) painter.clear();
    const state = painter.frame ? (painter.frame.sets === sets ? "current" : "behind") : "";
    for (const part of [painter.plot.closest(".plot"), painter.scorecard]) {
      if (!state) delete part.dataset.swept;
      else if (part.dataset.swept !== state) part.dataset.swept = state;
    }
  }

  /** Finds the parts that are on this page. A lesson has no landscape. */
  function mount() {
    /** @type {Unchecked} */
    const plot = document.getElementById(target.plot)?.querySelector(".js-plotly-plot");
    const scorecard = document.getElementById(target.scores);
    if (!plot?.on || !scorecard) painter = null;
    else if (painter?.plot !== plot) {
      painter = new mmpp.FramePainter(plot, scorecard);
      plot.on("plotly_afterplot", () => {
        paint(true);
        refresh();
      });
    }
    const host = document.getElementById(mmpp.ids.aggregate.landscape);
    if (!host) landscape = null;
    else if (landscape?.host !== host) landscape = new mmpp.Landscape(host, goTo);
  }

  /** @param {number} position */
  function goTo(position) {
    if (watched === null || !editor().ready) return;
    editor().moveEdge(watched, position);
  }

  /** @param {boolean} whole Whether every position in view has been tried. */
  function drawLandscape(whole) {
    const { plot, range, count } = editor();
    const state = (/** @type {number} */ place) => plot.order?.[place] ?? place;
    const waiting = whole || sweep?.spots.length ? "" : "Working…";
    landscape.draw({
      margin: plot.margin,
      range,
      spots: sweep?.spots ?? [],
      edge: watched,
      best: sweep && whole ? bestOf(sweep) : null,
      name: (/** @type {number} */ edge) =>
        [edge - 1, edge]
          .filter((place) => place >= 0 && place < count)
          .map(state)
          .join(" | "),
      note: sweep ? sweep.note || waiting : "Make a set, to see where its edges should go.",
    });
  }

  function render() {
    scheduled = false;
    mount();
    const usable = Boolean(painter && editor().ready);
    landscape?.host.toggleAttribute("data-idle", !usable);
    if (!usable) return;
    if (editor().activeEdge === null) choose();
    paint();
    const [of, positions] = [sweep, sweep ? missing(sweep) : []];
    if (landscape) drawLandscape(!positions.length);
    // The curves come first, unless the user is about to drag.
    const due = approached || figure()?.sets === mmpp.workspace.current.sets;
    if (!positions.length) approached = false;
    if (!of || !positions.length || fetching || !due || of.context !== context()) return;
    fetching = true;
    mmpp.transport.busy(async () => {
      await fetchSome(of, positions.slice(0, of.tried.size ? LATER : FIRST));
      fetching = false;
      render();
    });
  }

  function refresh() {
    if (!scheduled) requestAnimationFrame(render);
    scheduled = true;
  }

  // Scripts subscribe in order of name, so this runs before `requests.js` looks at a change.
  addEventListener("DOMContentLoaded", () =>
    mmpp.workspace.subscribe(() => {
      const swept = mmpp.workspace.current !== mmpp.workspace.committed && currentFrame();
      const paths = target.paths.filter((path) => !swept || !DRAGGED.includes(path));
      followed.splice(0, followed.length, ...paths);
    }),
  );

  return {
    refresh,
    /**
     * Has a plot follow `paths`, but not a drag that a sweep can draw.
     * @param {string} store
     * @param {string[]} paths
     * @param {{route: string, plot: string, scores: string}} parts
     */
    follow(store, paths, parts) {
      [target, followed, watched] = [{ ...parts, paths }, [...paths], null];
      return mmpp.requests.follow(store, followed);
    },
    /**
     * The pointer or the focus has come to an edge.
     * @param {number} edge
     * @param {boolean} keys Keys move by single states, which the pointer may be unable to.
     */
    approach(edge, keys) {
      if (edge === watched && keys === byKeys && approached) return;
      [watched, byKeys, approached] = [edge, keys, true];
      choose();
      refresh();
    },
    /** @param {number} edge Where the watched edge has been moved to. */
    moved(edge) {
      watched = edge;
    },
    /**
     * The nearest position that is swept for the pointer.
     * @param {number} position
     */
    snap(position) {
      const step = painter && !sweep?.refused ? stride() : 1;
      const origin = sweep?.origin.edge ?? Number.NaN;
      return Math.abs(position - origin) < step / 2 ? origin : step * Math.round(position / step);
    },
    /** Null until the whole landscape is there, and in a lesson. */
    get best() {
      return landscape && sweep && !missing(sweep).length ? bestOf(sweep) : null;
    },
  };
})();
