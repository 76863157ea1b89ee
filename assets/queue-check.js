// The Queue page's check by simulation: draws a new seed, and keeps the last result through a reload.
mmpp.queueCheck = (() => {
  const STORED = "queue-check";
  const SEEDS = 999_999;
  let fresh = true; // Until this page has had the stored result, or has made another.

  /** @returns {{of: unknown[], value: object} | null} */
  function stored() {
    try {
      return JSON.parse(mmpp.store.read("sessionStorage", STORED));
    } catch {
      return null;
    }
  }

  mmpp.onClick("reseeds", (/** @type {string} */ job) =>
    mmpp.jobs.start(job, { seed: 2 + Math.floor(Math.random() * (SEEDS - 1)) }),
  );

  return {
    /**
     * Stores the job's result, or brings the stored one back if it is of the work in `request`.
     * @param {string} job
     * @param {{results: Record<string, {value?: object} | null>}} request
     */
    keep(job, request) {
      /** @type {string[]} */
      const paths = mmpp.declaredJobs[job].paths;
      const of = paths.map((path) => mmpp.at(request, path) ?? null);
      const value = request.results[job]?.value;
      const last = fresh ? stored() : null;
      if (value) {
        fresh = false;
        mmpp.store.write("sessionStorage", STORED, JSON.stringify({ of, value }));
      } else if (last && mmpp.same(last.of, of)) {
        fresh = false;
        mmpp.jobs.start(job, { kept: last.value });
      }
    },
  };
})();
