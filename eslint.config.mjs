import js from "@eslint/js";
import globals from "globals";

const STATIC = "service/evoserve_service/dashboard/static";

// These predate the linter. Any other file is checked, so the list must not grow.
const UNCHECKED = [
  "charts/chart.js",
  "charts/columns.js",
  "charts/front.js",
  "charts/progress.js",
  "charts/sample.js",
  "charts/scales.js",
  "main.js",
  "pages/compare.js",
  "pages/editor/page.js",
  "pages/editor/places.js",
  "pages/editor/textbox.js",
  "pages/job/actions.js",
  "pages/job/findings.js",
  "pages/job/front.js",
  "pages/job/page.js",
  "pages/job/progress.js",
  "pages/job/summary.js",
  "pages/job/variables.js",
  "pages/jobs/health.js",
  "pages/jobs/page.js",
  "pages/jobs/table.js",
  "pages/rating/desk.js",
  "pages/rating/form.js",
  "pages/rating/needs.js",
  "pages/rating/page.js",
  "pages/sign-in.js",
  "server/api.js",
  "server/jobs.js",
  "server/pacing.js",
  "server/session.js",
  "server/stream.js",
  "ui/design.js",
  "ui/dialog.js",
  "ui/dom.js",
  "ui/format.js",
  "ui/parts.js",
  "ui/storage.js",
  "ui/theme.js",
];

export default [
  { ignores: [".venv/", `${STATIC}/vendor/`, ...UNCHECKED.map((name) => `${STATIC}/${name}`)] },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
];
