// What the checked scripts in `assets` find on the page. These come from unchecked code.

// biome-ignore lint/suspicious/noExplicitAny: it has no types to offer.
type Unchecked = any;

/** What the page's scripts share. Each adds its own part. */
declare const mmpp: Record<string, Unchecked>;
declare const dash_clientside: Unchecked;
declare const dash_component_api: Unchecked;
declare const Plotly: Unchecked;
