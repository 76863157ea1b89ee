// Turns mouse, touch and keyboard events on the plot of arrival fractions into the editor's actions.
mmpp.setGestures = (stage, editor) => {
  const SLOP = 10; // A press that moves fewer pixels than this is a click.
  const NEAR = 20; // A pointer within so many pixels of an edge is about to take it.
  const { overlay } = editor;
  const at = (event) => overlay.stateAt(event.clientX, editor.range);
  const state = (position) => mmpp.clamp(Math.round(position), 0, editor.count - 1);
  const run = (a, b) => ({ first: Math.min(a, b), last: Math.max(a, b) });
  const focusLabel = (i) =>
    ([...overlay.labels.children].findLast((label) => Number(label.dataset.first) <= i) ?? overlay.area).focus();
  let drag = null;
  let cursor = null;
  let anchor = null;
  let keyHeld = false;

  // Handles overlap where sets are narrow. So the edge is chosen at the first move: the nearest
  // that can go that way. A press that never moves is a click on the set beneath.
  function edgeDrag(event) {
    const start = at(event);
    const distance = (handle) => {
      const { left, width } = handle.getBoundingClientRect();
      return Math.abs(left + width / 2 - event.clientX) / (width / 2);
    };
    const near = [...overlay.handles.children]
      .filter((handle) => handle === event.target || distance(handle) <= 1)
      .sort((a, b) => distance(a) - distance(b));
    let edge, moveTo;
    mmpp.edgeSweeps.approach(Number(near[0].dataset.edge), false);
    return {
      move(moved) {
        if (!moveTo) {
          if (Math.abs(moved.clientX - event.clientX) < 1) return;
          const limit = moved.clientX < event.clientX ? "ariaValueMin" : "ariaValueMax";
          edge = Number((near.find((handle) => handle[limit] !== handle.ariaValueNow) ?? near[0]).dataset.edge);
          moveTo = editor.grabEdge(edge);
        }
        moveTo(mmpp.edgeSweeps.snap(edge + at(moved) - start));
      },
      end() {
        if (editor.activeEdge === null) return editor.select(state(start));
        focusEdge();
        mmpp.workspace.settle();
      },
    };
  }

  function panDrag(event) {
    const [low, high] = editor.range;
    const perPixel = (high - low) / overlay.root.clientWidth;
    return {
      move({ clientX }) {
        const shift = (event.clientX - clientX) * perPixel;
        editor.zoomTo(low + shift, high + shift, 0);
      },
      end: mmpp.workspace.settle,
    };
  }

  function brushDrag(event) {
    const start = state(at(event));
    return {
      move(moved) {
        if (!editor.brush && Math.abs(moved.clientX - event.clientX) < SLOP) return;
        Object.assign(editor, { brush: run(start, state(at(moved))), menuAt: null });
        editor.draw();
      },
      end() {
        const { brush } = editor;
        editor.brush = null;
        if (!brush) editor.select(start);
        else if (editor.tool === "zoom") editor.zoomTo(brush.first - 0.5, brush.last + 0.5);
        else editor.create(brush);
        if (editor.menuAt !== null) focusLabel(editor.menuAt);
      },
    };
  }

  function focusEdge() {
    overlay.handles.querySelector(`[data-edge="${editor.activeEdge}"]`)?.focus({ preventScroll: true });
  }

  function finish(how) {
    if (!drag) return;
    const { end } = drag;
    drag = null;
    if (how === "done") end();
    else mmpp.workspace.cancel();
    Object.assign(editor, { brush: null, activeEdge: null });
    delete stage.dataset.dragging;
    editor.draw();
  }

  stage.addEventListener("pointerdown", (event) => {
    if (drag || event.button !== 0 || !editor.ready || event.target.closest(".set-menu, .set-label")) return;
    const handle = event.target.closest(".set-handle");
    const onAxis = event.clientY > overlay.root.getBoundingClientRect().bottom;
    mmpp.workspace.settle();
    editor.brush = null;
    drag = { pointer: event.pointerId, ...(handle ? edgeDrag(event) : onAxis ? panDrag(event) : brushDrag(event)) };
    stage.dataset.dragging = handle ? "edge" : "plot";
    stage.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("pointermove", (event) => drag?.pointer === event.pointerId && drag.move(event));
  stage.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (drag || !editor.ready) return;
    const { left, top, bottom } = overlay.root.getBoundingClientRect();
    if (clientY < top || clientY > bottom) return;
    const gap = (handle) => Math.abs(left + parseFloat(handle.style.left) - clientX);
    const [nearest] = [...overlay.handles.children].sort((a, b) => gap(a) - gap(b));
    if (nearest && gap(nearest) <= NEAR) mmpp.edgeSweeps.approach(Number(nearest.dataset.edge), false);
  });
  overlay.handles.addEventListener("focusin", ({ target }) => drag || mmpp.edgeSweeps.approach(Number(target.dataset.edge), target.matches(":focus-visible")));
  stage.addEventListener("pointerup", (event) => drag?.pointer === event.pointerId && finish("done"));
  stage.addEventListener("pointercancel", () => finish("cancelled"));
  stage.addEventListener("dblclick", () => editor.tool === "zoom" && editor.zoomBy(Infinity));
  stage.addEventListener(
    "wheel",
    (event) => {
      const sideways = event.deltaX || (event.shiftKey ? event.deltaY : 0);
      const zooming = event.ctrlKey || event.metaKey || (editor.tool === "zoom" && !sideways);
      const [low, high] = editor.range;
      if (drag || !editor.ready || !(zooming || (sideways && high - low < editor.count))) return;
      event.preventDefault();
      const shift = (sideways * (high - low)) / overlay.root.clientWidth;
      if (zooming) editor.zoomBy(Math.exp(mmpp.clamp(event.deltaY, -40, 40) / 150), at(event), editor.PAUSE);
      else editor.zoomTo(low + shift, high + shift, editor.PAUSE);
    },
    { passive: false },
  );

  overlay.labels.addEventListener("click", (event) => {
    editor.select(Number(event.target.dataset.first));
    if (event.detail === 0) overlay.menu.querySelector("[aria-pressed=true]")?.focus();
  });
  overlay.menu.addEventListener("click", (event) => event.target.dataset.size && resize(editor.menuAt, event.target.dataset.size));

  function resize(i, size) {
    editor.resize(i, size);
    focusLabel(i);
  }

  // Listens on the window for as long as this plot is on the page.
  function everywhere(type, listener) {
    addEventListener(type, function guarded(event) {
      if (stage.isConnected) listener(event);
      else removeEventListener(type, guarded);
    });
  }
  everywhere("pointerdown", (event) => editor.menuAt !== null && !stage.contains(event.target) && editor.closeMenu());
  everywhere("keydown", (event) => {
    // The field wraps long text, but Enter applies it and adds no line.
    if (event.key === "Enter" && event.target.id === mmpp.ids.aggregate.sets_field) event.preventDefault();
    if (event.key !== "Escape") return;
    if (overlay.menu.contains(document.activeElement)) focusLabel(editor.menuAt);
    finish("cancelled");
    editor.closeMenu();
  });

  function step(event, from) {
    const far = Math.max(10, Math.round((editor.range[1] - editor.range[0]) / 20));
    const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -far, PageUp: far, Home: -Infinity, End: Infinity };
    return event.key in steps ? from + steps[event.key] : null;
  }

  function edgeKey(event) {
    const edge = Number(event.target.dataset.edge);
    if (event.key === "b") mmpp.edgeSweeps.approach(edge, true);
    const to = event.key === "b" ? mmpp.edgeSweeps.best : step(event, edge);
    if (to === null) return false;
    editor.grabEdge(edge, true)(to);
    editor.reveal(editor.activeEdge - 0.5);
    focusEdge();
    editor.activeEdge = null;
    keyHeld = true;
    return true;
  }

  // A held key is one drag, however late it starts to repeat.
  function releaseKey() {
    if (keyHeld && !drag) mmpp.workspace.preview({}, editor.PAUSE);
    keyHeld = false;
  }
  everywhere("keyup", releaseKey);
  everywhere("blur", releaseKey);

  function showCursor() {
    editor.brush = run(anchor, cursor);
    editor.draw();
    editor.say(`${anchor === cursor ? "State" : "States"} ${editor.spoken(editor.brush)}`);
  }

  function cursorKey(event) {
    const to = step(event, cursor);
    if (to !== null) {
      cursor = state(to);
      if (!event.shiftKey) anchor = cursor;
      editor.reveal(cursor);
      showCursor();
    } else if (event.key === "Enter" || event.key === " ") {
      editor.create(run(anchor, cursor));
      focusLabel(editor.menuAt);
    } else return false;
    return true;
  }

  function setKey(event) {
    const size = { 1: "1", 2: "2", k: "keep", Delete: "delete", Backspace: "delete" }[event.key];
    const i = event.target.dataset.first ?? editor.menuAt;
    if (size && i !== null) resize(Number(i), size);
    return Boolean(size);
  }

  overlay.area.addEventListener("focus", () => {
    cursor = anchor = state(mmpp.clamp(cursor ?? 0, editor.range[0] + 0.5, editor.range[1] - 0.5));
    if (overlay.area.matches(":focus-visible")) showCursor();
  });
  overlay.area.addEventListener("blur", () => {
    if (!drag) editor.brush = null;
    queueMicrotask(() => editor.draw());
  });
  overlay.root.addEventListener("keydown", (event) => {
    if (drag || event.ctrlKey || event.metaKey || event.altKey) return;
    const factor = { "+": 0.5, "=": 0.5, "-": 2, 0: Infinity }[event.key];
    const act = event.target.matches(".set-handle") ? edgeKey : event.target === overlay.area ? cursorKey : setKey;
    if (factor) editor.zoomBy(factor);
    if (factor || act(event)) event.preventDefault();
  });
};
