import { writeFileSync } from "node:fs";
import { generate } from "./generate.ts";

for (const [path, text] of Object.entries(await generate()))
  writeFileSync(new URL(`../${path}`, import.meta.url), text);
