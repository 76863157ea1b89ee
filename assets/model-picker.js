// The picker's value and options follow the workspace, and a user's choice goes to the server.
// An example's value is its name, and an own model's is its description as JSON.
mmpp.pickModel = (value, options, resetValue) => {
  const skip = dash_clientside.no_update;
  const workspace = mmpp.workspace.current;
  if (!workspace) return [skip, skip];
  const valueOf = (model) => (model.kind === "example" ? model.name : JSON.stringify(model, Object.keys(model).sort()));
  const open = valueOf(workspace.model);
  if (!mmpp.triggeredBy(mmpp.ids.shell.workspace)) {
    if (value && value !== open) mmpp.set(mmpp.ids.model.chosen, { data: { value, time: Date.now() } });
    if (value) return [value === resetValue ? open : skip, skip];
  }
  const own = mmpp.shelf.works(workspace).map(({ model }) => model).filter(({ kind }) => kind !== "example");
  function labelOf(model) {
    if (own.every((other) => other === model || other.title !== model.title)) return String(model.title);
    const { title, item, lines, mean_on, mean_off, peak_rate, unit } = model;
    const [on, off, peak] = [mean_on, mean_off, peak_rate].map((number) => Number(number?.toPrecision?.(4)));
    return `${title} (${item ? `#${String(item).slice(0, 4)}` : `${lines} lines, on ${on} ${unit}, off ${off}, peak ${peak}`})`;
  }
  const wanted = [
    ...options.filter((option) => option.value !== resetValue && !option.value.startsWith("{")),
    ...own.map((model) => ({ value: valueOf(model), label: labelOf(model) })).sort((a, b) => a.label.localeCompare(b.label)),
  ];
  if (workspace.model.kind === "example") wanted.push({ value: resetValue, label: "↺ Reset this example" });
  return [value === open ? skip : open, mmpp.same(wanted, options) ? skip : wanted];
};
