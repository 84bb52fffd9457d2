import { ROOT, textOf } from "./files.js";

/** A page's blocks of code in one language. */
export const blocksOf = (page, language) =>
  [...textOf(ROOT, "docs", page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map((match) => match[1]);
