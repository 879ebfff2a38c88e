import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../src/cli/program.ts";
import { API_ERROR_CODES } from "../src/http/envelope.ts";
import { openApiDocument } from "../src/http/openapi.ts";
import { buildManifest } from "../src/slack/manifest.ts";
import { withSchemasInPlace } from "./support/openapi.ts";
import { ROOT } from "./support/process.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
const PAGES = ["README.md", "CONTRIBUTING.md", ...filesIn("docs", ".md")];

/** The code spans in the first column of the tables under one heading. */
function firstColumn(path, heading) {
  const section = read(path).split(`\n## ${heading}\n`)[1].split(/\n#+ /)[0];
  return new Set(
    [...section.matchAll(/^\| (.*?) \|/gm)].flatMap(([, cell]) =>
      [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name),
    ),
  );
}

test("the API reference and /openapi.json have the same routes, fields and errors", () => {
  const { paths } = withSchemasInPlace(openApiDocument("0", "http://localhost"));
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/{(\w+)}/, ":$1")}`),
  );
  const bodyOf = (path) =>
    new Set(Object.keys(paths[path].post.requestBody.content["application/json"].schema.properties));
  expect(firstColumn("docs/api.md", "Routes")).toEqual(new Set(routes));
  expect(firstColumn("docs/api.md", "Creating a loop")).toEqual(bodyOf("/v1/loop/create"));
  expect(firstColumn("docs/api.md", "Deciding")).toEqual(bodyOf("/v1/loop/participant/resolve/{promiseId}"));

  const names = new Set(API_ERROR_CODES);
  JSON.stringify(paths, (key, value) => {
    for (const name of key === "properties" ? Object.keys(value) : value?.in === "query" ? [value.name] : [])
      names.add(name);
    return value;
  });
  const spans = ["docs/api.md", "docs/records.md"]
    .map(read)
    .join("\n")
    .replaceAll("```", "`")
    .match(/`[^`]+`/g)
    .join(" ");
  expect([...names].filter((name) => !new RegExp(`\\b${name}\\b`).test(spans))).toEqual([]);
});

test("every variable is in the settings table and .env.example, and nothing else is", () => {
  const source = filesIn("src/config", ".ts").map(read).join("\n");
  const used = new Set(
    [...source.matchAll(/\benv(?:\.|,\s+")([A-Z_]+)|{ ([A-Z_]+) = /g)].map(
      ([, direct, destructured]) => direct ?? destructured,
    ),
  );
  expect(firstColumn("docs/running.md", "Settings")).toEqual(used);
  expect(new Set(read(".env.example").match(/(?<=^# )[A-Z_]+(?==)/gm))).toEqual(used);
});

test("every command, flag, scope and metric is documented", () => {
  const docs = PAGES.map(read).join("\n");
  const commands = createProgram().commands.flatMap((command) => [
    `loopgate ${command.name()}`,
    ...command.options.map((option) => option.long),
  ]);
  expect(commands.filter((name) => !docs.includes(name))).toEqual([]);
  expect(firstColumn("docs/slack.md", "Scopes")).toEqual(new Set(buildManifest().oauth_config.scopes.bot));
  const metrics = [...read("src/server/metrics.ts").matchAll(/named\(\s*"(\w+)"/g)].map(
    ([, name]) => `loopgate_${name}`,
  );
  expect(firstColumn("docs/running.md", "Metrics")).toEqual(new Set(metrics));
});

test("every link between pages leads to a file and a heading", () => {
  const anchorsIn = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsIn(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
