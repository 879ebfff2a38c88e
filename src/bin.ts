#!/usr/bin/env node
import { createProgram } from "./cli/program.js";

try {
  await createProgram().parseAsync();
} catch (error) {
  console.error(error instanceof Error ? error.message : String(error));
  process.exit(1);
}
