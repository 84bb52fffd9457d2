// Joins the modules that the command's threads load into a few files. One by one, they take Node three times as long.
import { rmSync } from "node:fs";
import { build } from "rolldown";

/** The report holds the text of these functions, so they must stay as they were written. */
const PAGE_SCRIPT = /\/viewer\/[\w-]+\.js$/;

rmSync("dist/threads", { recursive: true, force: true });
await build({
  // The pool looks for its worker beside its own code.
  input: { "job-worker": "./dist/pipeline/cli/job-worker.js", "pool-worker": "./dist/pipeline/run/pool-worker.js" },
  plugins: [
    {
      name: "leave apart",
      resolveId(id) {
        if (PAGE_SCRIPT.test(id)) return { id: `../outputs/report${PAGE_SCRIPT.exec(id)[0]}`, external: true };
        return id.startsWith(".") ? undefined : { id, external: true };
      },
    },
  ],
  platform: "node",
  logLevel: "warn",
  output: { dir: "dist/threads", format: "esm", comments: false },
});
