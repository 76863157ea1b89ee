// Each model keeps its work. That on the models which are not open lies on the workspace's shelf,
// the latest last. `mmpp_views/workspace/model_choice.py` opens a model from it.
mmpp.shelf = (() => {
  const MOST_OWN_MODELS = 10;
  const MOST_CHARACTERS = 200_000;

  /** @typedef {{kind: string, title?: string}} Model */
  /** @typedef {{model: Model, sets?: string, order?: string, queue?: object, pins?: object[], fits?: object}} Work */
  /** @typedef {Work & {shelf?: Work[], own?: Work | null}} Workspace */

  /** A new title does not make another model. @type {(a: Model, b: Model) => boolean} */
  const sameModel = (a, b) => mmpp.same({ ...a, title: null }, { ...b, title: null });
  /** @param {Work} work */
  const isOwn = (work) => work.model.kind !== "example";

  /** The work on each model, the open one's last. @param {Workspace} workspace */
  function works({ shelf = [], model, sets, order, queue, pins, fits }) {
    return [...shelf, { model, sets, order, queue, pins, fits }];
  }

  /** Each model's latest work, but for `open`'s, within bounds. @param {Work[]} all @param {Model} open */
  function shelved(all, open) {
    const shelf = all.filter(
      ({ model }, k) =>
        !sameModel(model, open) && !all.slice(k + 1).some((later) => sameModel(later.model, model)),
    );
    const dropped = shelf.filter(isOwn).slice(0, -MOST_OWN_MODELS);
    const left = () => shelf.filter((work) => !dropped.includes(work));
    // Only long lists of measured service times make a shelf this large.
    while (left().length > 1 && JSON.stringify(left()).length > MOST_CHARACTERS) {
      const older = left().slice(0, -1);
      const sizes = older.map((work) => JSON.stringify(work).length);
      dropped.push(older[sizes.indexOf(Math.max(...sizes))]);
    }
    if (dropped.length) {
      const names = dropped.map(({ model }) => (model.title ? `“${model.title}”` : "an example"));
      mmpp.notify(
        `The list of models is full, so the work on ${names.join(" and ")} has left it. ` +
          "To keep that work, press Undo and save it to a file.",
      );
    }
    return left();
  }

  return {
    works,
    /** What goes with opening `model`. @param {Workspace} workspace @param {Model} model */
    opening(workspace, model) {
      const all = works(workspace);
      const { pins = [], fits = {} } = all.findLast((work) => sameModel(work.model, model)) ?? {};
      return { pins, fits, shelf: shelved(all, model) };
    },
    /** `theirs`, with the models of `mine` that it lacks. @param {Workspace} mine @param {Workspace} theirs */
    joined: (mine, theirs) => ({
      ...theirs,
      shelf: shelved([...works(mine), ...(theirs.shelf ?? [])], theirs.model),
    }),
    /** Work from before the shelf has one such model, under `own`. @param {Workspace} workspace */
    migrated: ({ own, ...rest }) => ({
      ...rest,
      shelf: rest.shelf ?? (own?.model && !sameModel(own.model, rest.model) ? [own] : []),
    }),
  };
})();
