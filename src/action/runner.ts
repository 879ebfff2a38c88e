import { randomUUID } from "node:crypto";
import { appendFileSync, readFileSync } from "node:fs";
import { printable, visibleJson } from "../cli/output.js";
import { messageOf } from "../common/errors.js";
import { shorten } from "../common/text.js";
import type { Link, Subject } from "../loop/terms.js";
import type { Variables } from "./inputs.js";

/** At three bytes each, this stays under the summary's limit of 1 MiB. */
const LONGEST_SUMMARY = 250_000;

/** The runner obeys `##[command]` anywhere in a line. */
const inert = (text: string) => printable(text).replace(/#(?=[^ -~]*\[)/g, "# ");

/** All that passes between the action and GitHub's runner. Whatever text it is given stays text. */
export class Runner {
  readonly #said = new Set<string>();

  constructor(private readonly variables: Variables) {}

  /** The prefix keeps a line from starting with `::command::`. */
  log(text: string): void {
    this.#printOnce(`Loopgate: ${inert(text)}`);
  }

  logJson(value: unknown): void {
    console.log(visibleJson(value).replaceAll("#", "\\u0023"));
  }

  annotate(level: "warning" | "error", text: string): void {
    this.#printOnce(`::${level}::${inert(text).replaceAll("%", "%25")}`);
  }

  setOutputs(outputs: Record<string, string>): void {
    this.#set("GITHUB_OUTPUT", outputs);
  }

  /** Tells the `post` step which loop to cancel, or with "" that there is none. */
  setAwaitedLoop(loopId: string): void {
    this.#set("GITHUB_STATE", { awaited: loopId });
  }

  awaitedLoop(): string | undefined {
    return this.variables.STATE_awaited;
  }

  /** Ids grow from run to run, across workflows too, and a re-run keeps its id. */
  runOrder(): number | undefined {
    return Number(this.variables.GITHUB_RUN_ID) || undefined;
  }

  /** The heading is ours. The lines go in a code block that none of them can close. */
  summarize(heading: string, lines: string[]): void {
    const text = shorten(lines.map(printable).join("\n"), LONGEST_SUMMARY).replace(/`(?=``)/g, "` ");
    this.#append("GITHUB_STEP_SUMMARY", `### ${heading}\n\n\`\`\`text\n${text}\n\`\`\`\n`);
  }

  /** It names no attempt, nor who began one, so that a re-run with an `idempotency-key` sends the same request. */
  runLink(): Link | undefined {
    const { GITHUB_SERVER_URL = "https://github.com", GITHUB_REPOSITORY, GITHUB_RUN_ID } = this.variables;
    if (!GITHUB_REPOSITORY || !GITHUB_RUN_ID) return undefined;
    const { GITHUB_ACTOR: actor } = this.variables;
    const ref = this.#ref();
    const label = ["Workflow run", actor && `by ${shorten(actor, 50)}`, ref && `on ${shorten(ref, 120)}`];
    return {
      label: label.filter(Boolean).join(" "),
      url: `${GITHUB_SERVER_URL}/${GITHUB_REPOSITORY}/actions/runs/${GITHUB_RUN_ID}`,
    };
  }

  /** In a pull request, GITHUB_SHA is a trial merge or the base, and neither is what people reviewed. */
  commit(): Subject | undefined {
    const { GITHUB_REPOSITORY: name = "commit", GITHUB_SHA } = this.variables;
    const digest = this.#event().pull_request?.head?.sha ?? GITHUB_SHA;
    return digest ? { name, digest } : undefined;
  }

  /** Anyone can name a tag, or a branch of their fork, "main". So those say what they are. */
  #ref(): string | undefined {
    const { GITHUB_HEAD_REF: head, GITHUB_REF_NAME: name, GITHUB_REF_TYPE: type } = this.variables;
    if (head) return `pull request branch ${head}`;
    return name && `${type === "tag" ? "tag" : "branch"} ${name}`;
  }

  #event(): { pull_request?: { head?: { sha?: string } } } {
    const path = this.variables.GITHUB_EVENT_PATH;
    try {
      return path ? JSON.parse(readFileSync(path, "utf8")) : {};
    } catch (error) {
      throw new Error(`The run's event cannot be read (${messageOf(error)}). Give --subject and --digest.`);
    }
  }

  #printOnce(line: string): void {
    if (!this.#said.has(line)) console.log(line);
    this.#said.add(line);
  }

  #set(file: string, values: Record<string, string>): void {
    const end = randomUUID();
    const entries = Object.entries(values).map(([name, value]) => `${name}<<${end}\n${value}\n${end}\n`);
    this.#append(file, entries.join(""));
  }

  #append(variable: string, text: string): void {
    const path = this.variables[variable];
    if (path) appendFileSync(path, text);
  }
}
