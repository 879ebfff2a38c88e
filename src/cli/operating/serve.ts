import { join, relative } from "node:path";
import { messageOf } from "../../common/errors.js";
import { FILES } from "../../config/data-dir.js";
import { type Environment, readEnvironment } from "../../config/environment.js";
import { ROLES, type ServerConfig, serverConfig, slashCommand } from "../../config/server.js";
import type { Timings } from "../../config/timings.js";
import { oneOf } from "../../config/values.js";
import { releaseMemoryWhenIdle } from "../../server/idle-memory.js";
import { createLog } from "../../server/log.js";
import { type RunningServer, startServer } from "../../server/server.js";

export async function serve(options: { role?: string }, timings: Timings): Promise<void> {
  const env = readEnvironment();
  const config = serverConfig(env, oneOf({ "--role": options.role }, "--role", ROLES), timings);
  const log = await createLog(config.logLevel);
  for (const warning of config.warnings) log.warn(warning);
  // A library's stray rejection, such as an acknowledgement on a socket that has just closed, must not end the server.
  process.on("unhandledRejection", (error) => log.error({ error: messageOf(error) }, "a background task failed"));

  const stopRequested = new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
  const starting = startServer(config, log);
  const reload = () =>
    starting.then(
      (started) => started.reload(),
      () => {},
    );
  process.on("SIGHUP", reload);
  const server = await starting;
  releaseMemoryWhenIdle();
  process.stdout.write(await welcome(config, server, env));
  await Promise.race([stopRequested, server.verified.then(() => stopRequested)]);
  log.info("stopping");
  await server.stop();
  // Deliveries that are waiting to retry have been handed back to the engine, but their timers are still set.
  process.exit(0);
}

async function welcome(config: ServerConfig, { url, generated }: RunningServer, env: Environment): Promise<string> {
  const lines = [`Loopgate is listening on ${url}${config.role === "all" ? "" : ` as ${config.role}`}`];
  if (config.role !== "all") return `${lines[0]}\n`;

  const inside = relative(".", join(config.dataDir, FILES.apiKey));
  const file = inside.startsWith("..") ? join(config.dataDir, FILES.apiKey) : inside;
  if (generated?.newKey) lines.push(`Your API key, shown this once and kept in ${file}:\n\n  ${generated.newKey}`);
  const quotedFile = /^[\w./-]+$/.test(file) ? file : `'${file.replaceAll("'", "'\\''")}'`;
  const key = generated ? (generated.newKey ?? `$(cat ${quotedFile})`) : "$LOOPGATE_API_KEY";
  const request = {
    loop_name: "Deploy 1.4?",
    loop_description: "My first loop",
    participants: ["you@example.com"],
    participant_timeout: "15m",
  };
  const target = url.replace("//0.0.0.0", "//127.0.0.1").replace("[::]", "[::1]");
  lines.push(
    `Create a loop${generated ? "" : ", with your key's secret in LOOPGATE_API_KEY"}:\n\n  curl ${target}/v1/loop/create -H "x-api-key: ${key}" -H "content-type: application/json" -d '${JSON.stringify(request)}'`,
  );
  if (!config.slack) {
    const { buildManifest, createAppLink } = await import("../../slack/manifest.js");
    const link = createAppLink(buildManifest({ command: slashCommand(env.SLACK_COMMAND) }));
    lines.push(
      `Slack is not connected, so people answer by link. Create the Slack app here, then put\nSLACK_BOT_TOKEN and SLACK_APP_TOKEN in .env:\n\n  ${link}`,
      "If Slack's dialog comes up empty, choose From a manifest, and paste the output of:\n  npx --no-install loopgate manifest --json",
    );
  }
  return `\n${lines.join("\n\n")}\n\n`;
}
