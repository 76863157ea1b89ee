// The browser's part of the birth-death grid. See `callbacks/model.py`.
mmpp.modelGrid = (() => {
  const ids = () => mmpp.ids.model;
  const inGrid = (element) => element?.closest?.(`#${ids().grid}`);
  let loading;
  let fault = null;
  let pasting = false; // The first fault after a paste is scrolled into view.

  // Only the dialog needs the grid's large script. Until then, Dash needs only a name to look up.
  window.dash_ag_grid = { AgGrid: () => null };
  const load = () =>
    (loading ??= new Promise((onload, onerror) => {
      const src = `${mmpp.root}_dash-component-suites/dash_ag_grid/dash_ag_grid.min.js`;
      document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
    }));

  function grid() {
    try {
      const api = dash_ag_grid.getApi(ids().grid);
      return api.isDestroyed() ? null : api;
    } catch {
      return null; // The grid is still loading.
    }
  }

  function focus(state, column) {
    grid()?.ensureIndexVisible(state);
    grid()?.setFocusedCell(state, column);
  }

  function setRows(rowData, state) {
    const api = grid();
    if (!api) return;
    const refocus = () => {
      api.removeEventListener("rowDataUpdated", refocus);
      focus(state, "birth");
    };
    api.addEventListener("rowDataUpdated", refocus);
    mmpp.set(ids().grid, { rowData });
    mmpp.set(ids().paste_note, { children: "" });
  }

  const focusedRow = (rows) => Math.min(grid()?.getFocusedCell()?.rowIndex ?? Infinity, rows.length - 1);
  const emptyRow = () => ({ birth: "", death: "", rate: "" });

  // The community edition of the grid has no clipboard. One value goes into an open editor as usual.
  addEventListener("paste", (event) => {
    if (!inGrid(document.activeElement)) return;
    const text = event.clipboardData.getData("text/plain");
    if (document.activeElement.matches("input") && !/[\t\r\n]/.test(text.trim())) return;
    event.preventDefault();
    const cell = grid()?.getFocusedCell();
    grid()?.stopEditing(true);
    pasting = true;
    mmpp.set(ids().pasted, { data: { text, state: cell?.rowIndex ?? 0, column: cell?.column.getColId() ?? "state", time: Date.now() } });
  });

  // Escape in a cell's editor cancels the edit, and leaves the dialog open.
  addEventListener("focusin", ({ target }) => {
    if (inGrid(target) && target.matches("input")) target.dataset.mantineStopPropagation = "true";
  });

  window.dashAgGridFunctions = {
    ...window.dashAgGridFunctions,
    modelCellAtFault: ({ node, colDef }) => fault?.state === node.rowIndex && fault.column === colDef.field,
    // Long numbers are shown to six digits, and edited in full.
    modelCellText({ value, node, colDef, api }) {
      if (value) return value.length > 12 && /^\d*\.\d+(e[-+]?\d\d?)?$/i.test(value) ? String(+(+value).toPrecision(6)) : value;
      const impossible = { death: 0, birth: api.getDisplayedRowCount() - 1 };
      return impossible[colDef.field] === node.rowIndex ? "–" : "";
    },
    // Tab leaves the grid unless a cell is being edited: there may be 20,000 cells to pass.
    modelNextCell: ({ editing, nextCellPosition }) => (editing && nextCellPosition) || false,
  };

  return {
    async openDialog() {
      try {
        await mmpp.transport.busy(load);
      } catch {
        loading = null;
        return mmpp.notify("The dialog could not be fetched from the server. Your work is safe. Try again.");
      }
      // Mantine's other way to hide a dialog would destroy the grid.
      mmpp.set(ids().dialog, { opened: true, keepMounted: true, keepMountedMode: "display-none" });
    },
    addRow(rows) {
      const state = focusedRow(rows) + 1;
      setRows(rows.toSpliced(state, 0, emptyRow()), state);
    },
    // A row that becomes the first or the last loses the rate that led to the removed one.
    removeRow(rows) {
      const state = focusedRow(rows);
      const left = rows.length > 1 ? rows.toSpliced(state, 1) : [emptyRow()];
      const last = left.length - 1;
      if (state === 0) left[0] = { ...left[0], death: "" };
      if (state > last) left[last] = { ...left[last], birth: "" };
      setRows(left, Math.min(state, last));
    },
    mark(next) {
      fault = next;
      const api = grid();
      api?.refreshCells();
      if (fault?.reveal) focus(fault.state, fault.column);
      else if (fault && pasting) api?.ensureIndexVisible(fault.state);
      pasting = false;
    },
  };
})();
