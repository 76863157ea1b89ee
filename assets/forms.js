// The browser's half of `callbacks/forms.py`. A text that is entered is a draft until the server
// accepts it, and all of a form's drafts are sent together, so that it is checked as a whole. A form
// has one request in flight, which keeps its replies in order.
mmpp.forms = (() => {
  /** @typedef {HTMLInputElement | HTMLTextAreaElement} Field */
  /** @typedef {Record<string, string>} Texts By the control's name. */
  /**
   * @typedef {object} Plan
   * @property {string[]} paths What the form shows of the workspace.
   * @property {Texts} fields The ids of the controls that are typed in.
   * @property {Texts} choices The ids of those that are picked from.
   * @property {string[]} resets The choices that replace the whole form.
   */
  /** @typedef {{texts: Texts, changes: object, errors: Texts}} Reply */

  class Form {
    /** @type {Map<string, {text: string, error?: string}>} In the order of their entry. */
    drafts = new Map();
    /** @type {Map<string, object> | null} The drafts in flight. */
    sent = null;
    /** @type {Texts} What the work holds. */
    texts = {};
    /** @type {Texts} What the choices show. */
    picked = {};
    /** @type {object | null} The request that `texts` answer. */
    last = null;
    /** Whether the drafts have changed since they were sent. */
    due = false;
    work = mmpp.workspace.committed;

    /** @param {string} store Through which it asks the server. @param {Plan} plan */
    constructor(store, plan) {
      this.store = store;
      this.plan = plan;
    }

    /** @param {string} name */
    field(name) {
      return /** @type {Field | null} */ (document.getElementById(this.plan.fields[name]));
    }

    ask() {
      const { committed, sameWork } = mmpp.workspace;
      if (this.work && !sameWork(this.work, committed)) this.dropRefused(); // By Undo, say.
      this.work = committed;
      this.dropHidden();
      const request =
        !this.sent && mmpp.requests.next(this.due ? null : this.last, this.plan.paths);
      if (!request) return;
      this.sent = new Map(this.due ? this.drafts : []);
      const drafts = [...(this.due ? this.drafts : [])].map(([name, { text }]) => [name, text]);
      [this.last, this.due] = [request, false];
      mmpp.set(this.store, { data: { ...request, drafts, time: Date.now() } });
    }

    /** @param {string} name @param {string} text */
    enter(name, text) {
      if (this.plan.resets.includes(name)) this.drafts.clear();
      this.drafts.delete(name);
      this.drafts.set(name, { text });
      this.due = true;
      this.ask();
    }

    /** The other drafts may be valid without it. @param {string} name */
    putBack(name) {
      if (this.drafts.delete(name) && this.drafts.size) this.due = true;
      this.show();
      this.ask();
    }

    /** @param {(name: string) => unknown} which */
    dropRefused(which = () => true) {
      const names = [...this.drafts].filter(([name, { error }]) => error && which(name));
      for (const [name] of names) this.drafts.delete(name);
      if (names.length) this.show();
    }

    /** A field that the form now does without cannot be corrected. */
    dropHidden() {
      /** @param {string} name */
      const inView = (name) => this.field(name)?.getClientRects().length;
      this.dropRefused((name) => !inView(name) && Object.keys(this.plan.fields).some(inView));
    }

    /** @param {Reply} reply */
    land({ texts, changes, errors }) {
      for (const [name, draft] of this.drafts) {
        const answered = this.sent?.get(name) === draft;
        if (answered && name in errors && name in this.plan.fields) draft.error = errors[name];
        else if (answered) this.drafts.delete(name);
        else if (draft.error && texts[name] !== this.texts[name]) this.drafts.delete(name);
        if (answered && name in errors && name in this.plan.choices) mmpp.notify(errors[name]);
      }
      if (Object.keys(changes).length) {
        const current = !mmpp.requests.next(this.last, this.plan.paths);
        mmpp.workspace.edit(changes);
        this.work = mmpp.workspace.committed;
        if (current) this.last = mmpp.requests.next(null, this.plan.paths);
      }
      [this.sent, this.texts] = [null, { ...this.texts, ...texts }];
      this.show();
      this.ask();
      requestAnimationFrame(() => this.dropHidden());
    }

    show() {
      for (const [name, id] of Object.entries(this.plan.fields)) {
        const [field, draft] = [this.field(name), this.drafts.get(name)];
        if (!field) continue;
        if (!draft && name in this.texts && !mmpp.typing.isIn(id)) {
          mmpp.typing.write(field, this.texts[name]);
        }
        const error = draft?.error ?? null;
        const shown = dash_component_api.getLayout(id).props.error ?? null;
        // An error stays until the text that replaces it has been answered.
        if (error !== shown && (error || !draft)) mmpp.set(id, { error });
      }
      for (const [name, id] of Object.entries(this.plan.choices)) {
        if (this.drafts.has(name) || this.picked[name] === this.texts[name]) continue;
        this.picked[name] = this.texts[name];
        mmpp.set(id, { value: this.texts[name] });
      }
    }
  }

  /** @type {Map<string, Form>} */
  const forms = new Map();

  function onPage() {
    for (const store of forms.keys()) if (!mmpp.onPage(store)) forms.delete(store);
    return [...forms.values()];
  }

  /** @param {Field} field */
  function placeOf(field) {
    for (const form of onPage()) {
      const name = Object.keys(form.plan.fields).find((key) => form.plan.fields[key] === field.id);
      if (name) return { form, name };
    }
    return null;
  }

  return {
    /** Whether a draft has yet to be accepted or refused. */
    get pending() {
      return onPage().some((form) => form.due || form.sent?.size);
    },
    get idle() {
      return onPage().every((form) => !form.sent);
    },

    /** @param {string} store @param {Plan} plan */
    mount(store, plan) {
      const form = new Form(store, plan);
      forms.set(store, form);
      queueMicrotask(() => mmpp.onPage(store) && form.ask());
      return dash_clientside.no_update;
    },
    refresh() {
      for (const form of onPage()) form.ask();
    },
    /** @param {string} store @param {Reply | undefined} reply */
    land(store, reply) {
      if (reply) forms.get(store)?.land(reply);
    },

    /** A request was refused, and it may have been a form's. */
    failed() {
      const error = "The server did not take this. Enter it again.";
      for (const form of onPage()) {
        const errors = Object.fromEntries([...(form.sent?.keys() ?? [])].map((n) => [n, error]));
        if (form.sent) form.land({ texts: form.texts, changes: {}, errors });
      }
    },

    /** @param {string} store @param {string} name @param {string | null} value */
    pick(store, name, value) {
      const form = forms.get(store);
      // As the page opens, a choice reports the value that its layout gave it.
      if (!form || !(name in form.picked) || value === null || value === form.picked[name]) return;
      form.picked[name] = value;
      form.enter(name, value);
    },

    /** @param {Field} field */
    has: (field) => Boolean(placeOf(field)),

    /**
     * Takes a field's text if it is new or was refused, and says whether it did.
     * @param {Field} field @param {boolean} typed
     */
    enter(field, typed) {
      const place = placeOf(field);
      if (!place) return false;
      const { form, name } = place;
      if (!typed && !form.drafts.get(name)?.error) return false;
      // While a reply is on its way, `texts` may be out of date.
      if (field.value === form.texts[name] && !form.sent) form.putBack(name);
      else form.enter(name, field.value);
      return true;
    },

    /** @param {Field} field */
    putBack(field) {
      const place = placeOf(field);
      place?.form.putBack(place.name);
    },
  };
})();
