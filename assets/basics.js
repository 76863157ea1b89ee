// What the other scripts share. They are joined in order of name, so this one comes first.
mmpp.root = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;

mmpp.at = (value, path) => path.split(".").reduce((part, key) => part?.[key], value) ?? null;

mmpp.same = (a, b) => {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return (a ?? null) === (b ?? null);
  return Object.keys({ ...a, ...b }).every((key) => mmpp.same(a[key], b[key]));
};

mmpp.clamp = (value, least, most) => Math.min(Math.max(value, least), most);
mmpp.pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

mmpp.onPage = (id) => {
  try {
    return Boolean(dash_component_api.getLayout(id));
  } catch {
    return false; // Dash throws for an id that it has dropped.
  }
};
mmpp.set = (id, props) => {
  const { value, ...others } = props;
  dash_clientside.set_props(id, mmpp.typing.isIn(id) ? others : props);
};
mmpp.notify = (message) => mmpp.set(mmpp.ids.shell.notice, { children: message, hide: false });
// Whether a callback runs because of a property whose name starts so.
mmpp.triggeredBy = (start) => dash_clientside.callback_context.triggered.some((source) => source.prop_id.startsWith(start));

// Serves clicks on whatever has the attribute `data-name`, now or later.
mmpp.onClick = (name, act) =>
  addEventListener("click", ({ target }) => {
    const element = target.closest?.(`[data-${name}]`);
    if (element) act(element.dataset[name], element);
  });

mmpp.chooseFile = (use, accept = "") => {
  const input = Object.assign(document.createElement("input"), { type: "file", accept });
  input.onchange = () => input.files.length && use(input.files[0]);
  input.click();
};
