// Replaces each chart's picture with the live chart. If that fails, the picture stays.
(() => {
  // Shrunk further than this, a chart's 12-pixel labels cannot be read.
  const SMALLEST_SCALE = 0.85;
  const NARROWEST_PANEL = 110;
  const NARROWEST_IN_GRID = 140; // Or the titles of neighbouring panels collide.
  const PHONE = window.matchMedia("screen and (max-width: 720px)");

  const parts = (view) => [view.layer, view.hconcat, view.vconcat, view.concat, view.spec].flat().filter(Boolean);
  const views = (view) => [view, ...parts(view).flatMap(views)];

  function wrapped(text, width) {
    const lines = new RegExp(`\\S.{0,${width}}(?=\\s|$)|\\S+`, "g");
    return [text].flat().flatMap((line) => String(line).match(lines) ?? []);
  }

  // Puts panels that stand side by side under one another, and says whether there were any.
  function stack(view) {
    if (view.hconcat) {
      view.vconcat = view.hconcat;
      delete view.hconcat;
      // A panel can no longer borrow the labels of its rows from the one beside it.
      const [first, ...others] = view.vconcat.map((panel) => views(panel).map((part) => part.encoding?.y).filter((y) => y?.field));
      for (const y of others.flat()) {
        const labelled = first.find((other) => other.field === y.field && other.axis !== null);
        if (labelled && (y.axis === null || y.axis?.labels === false)) y.axis = labelled.axis ?? {};
      }
      return view.vconcat.length > 1;
    }
    const channels = view.facet ?? view.encoding ?? {};
    if (channels.column && !channels.row) {
      if (view.facet) view.facet = channels.column;
      else channels.facet = channels.column;
      delete channels.column;
    }
    const grid = view.encoding?.facet ?? ((view.concat || view.facet?.field) && view);
    if (!grid || grid.columns === 1) return false;
    grid.columns = 1;
    return true;
  }

  // The same chart in one column, with its legends below it and its titles on several lines.
  function forPhone(spec) {
    const stacked = views(spec).map(stack).includes(true);
    const below = { orient: "bottom", direction: "vertical" };
    spec.config ??= {};
    spec.config.legend = { ...spec.config.legend, ...below, gradientLength: 100, layout: { bottom: { direction: "vertical" } } };
    for (const view of views(spec)) {
      if (view.title) {
        view.title = view.title.text ? view.title : { text: view.title };
        for (const key of ["text", "subtitle"])
          if (view.title[key] && !view.title[key].expr) view.title[key] = wrapped(view.title[key], 36);
      }
      for (const channel of Object.values(view.encoding ?? {}))
        if (channel.legend) Object.assign(channel.legend, below, { columns: 1 });
      const x = view.encoding?.x;
      if (typeof x?.title === "string") x.title = wrapped(x.title, 34);
    }
    return stacked;
  }

  // Takes `excess` pixels off the chart, by narrowing its panels and not its text.
  function narrow(spec, excess, drawn) {
    const lefts = [...drawn.querySelectorAll(".role-scope.cell > g")].map((cell) => cell.transform.baseVal[0].matrix.e);
    const columns = Math.max(1, new Set(lefts).size);
    const sized = views(spec).filter((view) => typeof view.width === "number");
    const usual = spec.config.view;
    const widest = Math.max(0, ...sized.map((view) => view.width)) || usual?.continuousWidth;
    const limit = Math.max(columns > 1 ? NARROWEST_IN_GRID : NARROWEST_PANEL, Math.floor(widest - excess / columns));
    for (const view of sized) {
      // A square panel, such as a matrix, stays square.
      if (view.height === view.width) view.height = Math.min(view.height, limit);
      view.width = Math.min(view.width, limit);
    }
    if (usual?.continuousWidth) usual.continuousWidth = Math.min(usual.continuousWidth, limit);
  }

  async function draw(figure) {
    const holder = figure.querySelector(".eqtl-chart");
    const picture = holder.querySelector("img");
    const live = holder.appendChild(document.createElement("div"));
    const room = live.clientWidth || Math.min(window.innerWidth - 80, 700); // It is 0 when folded.
    const width = () => Number(live.querySelector("svg").getAttribute("width"));
    try {
      const spec = JSON.parse(figure.querySelector("script").textContent);
      const embed = () => vegaEmbed(live, spec, { actions: false, renderer: "svg" });
      const cramped = PHONE.matches && picture.getAttribute("width") * SMALLEST_SCALE > room;
      const stacked = cramped && forPhone(spec);
      const first = await embed();
      if (cramped && width() * SMALLEST_SCALE > room) {
        narrow(spec, width() - room / 0.92, live);
        first.finalize();
        await embed();
      }
      const svg = live.querySelector("svg");
      // A screen reader gets the chart's description, not its thousands of marks.
      svg.setAttribute("aria-hidden", "true");
      const scrolls = PHONE.matches && width() * SMALLEST_SCALE > room;
      if (scrolls) {
        svg.style.minWidth = `${width() * SMALLEST_SCALE}px`;
        holder.tabIndex = 0;
      }
      const notes = [
        stacked && "On this screen the panels are stacked, with the leftmost on top.",
        scrolls && "Scroll the chart sideways to see all of it.",
      ].filter(Boolean);
      if (notes.length) figure.querySelector("figcaption").append(` ${notes.join(" ")}`);
      picture.remove();
      figure.classList.add("live");
    } catch (error) {
      live.remove();
      console.error(error);
    }
  }

  window.chartsDrawn = new Promise((resolve) => {
    window.addEventListener("DOMContentLoaded", async () => {
      for (const figure of document.querySelectorAll(".eqtl-figure")) await draw(figure);
      resolve();
    });
  });
})();
