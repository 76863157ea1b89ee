// The dialog that makes a live demo. The server offers the edges, and a job writes the file.
(() => {
  const JOB = "demo";

  /** @param {string} name */
  const part = (name) =>
    /** @type {HTMLInputElement & HTMLDialogElement} */ (
      document.getElementById(mmpp.ids.demo[name])
    );

  /** @type {(words: string, warnings?: string[]) => void} */
  function tell(words, warnings = []) {
    const notes = [words, ...warnings].map((textContent, k) =>
      Object.assign(document.createElement("p"), {
        textContent,
        className: k ? "note warning" : "",
      }),
    );
    part("outcome").replaceChildren(...notes);
  }

  /** @type {Record<string, () => unknown>} */
  const actions = {
    open() {
      mmpp.workspace.settle();
      tell("");
      mmpp.set(mmpp.ids.demo.make, { disabled: true });
      mmpp.set(mmpp.ids.demo.request, { data: { ...mmpp.workspace.committed, time: Date.now() } });
      part("dialog").showModal();
    },
    close: () => part("dialog").close(),
    async make() {
      tell("");
      const ticked = /** @type {NodeListOf<HTMLInputElement>} */ (
        part("dialog").querySelectorAll("input:checked")
      );
      const edges = [...ticked].map(({ value }) => Number(value));
      // The job watches no part of the work, so it is the model here that brings its item.
      const { model } = mmpp.workspace.committed;
      const given = { model, edges, title: part("title").value, caption: part("caption").value };
      const error = await mmpp.sharing.saveFrom(JOB, given, "text/html");
      const { value } = mmpp.jobs.results([JOB])[JOB] ?? {};
      if (error && error !== "Cancelled.") {
        if (part("dialog").open) tell("", [error]);
        else mmpp.notify(`There is no demo. ${error}`);
      } else if (!error && value) tell(`Saved as ${value.name}. ${value.summary}`, value.warnings);
    },
  };

  mmpp.onClick("demo", (/** @type {string} */ name) => mmpp.workspace.committed && actions[name]());
})();
