import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Logger } from "pino";
import { messageOf } from "../common/errors.js";
import { FILES, readSecret } from "../config/data-dir.js";
import { readEnvironment, warningsOf } from "../config/environment.js";
import { apiKeys, type ServerConfig } from "../config/server.js";
import type { ApiKey } from "../config/values.js";
import { NO_POLICIES } from "../policy/policy.js";
import { loadPolicies } from "./policies.js";

const hasFullKey = (keys: ApiKey[]) => keys.some((key) => !key.agent);
const isAmong = (keys: ApiKey[], { name, secret, agent }: ApiKey) =>
  keys.some((key) => key.name === name && key.secret === secret && key.agent === agent);

/** The keys and the policies in force. They are read again together, since the policy file binds keys by name. */
export class Access {
  keys: ApiKey[] = [];
  policies = NO_POLICIES;
  /** The generated key works only until an API_KEY is set, and does not come back when that is removed. */
  private usesGeneratedKey: boolean;
  private hadDotEnv = existsSync(".env");
  /** The policy file's text when it was last loaded, and when it was last looked at. */
  private loaded: string | undefined;
  private seen: string | undefined;
  private turn = Promise.resolve();

  private constructor(
    private readonly config: ServerConfig,
    private readonly log: Logger,
  ) {
    this.usesGeneratedKey = !config.databaseUrl && !hasFullKey(config.keys);
  }

  /** Throws if the policy file is bad. The caller sets `keys`, once it knows the generated one. */
  static async open(config: ServerConfig, log: Logger): Promise<Access> {
    const access = new Access(config, log);
    await access.loadPolicies(config.keys);
    if (access.policyFile)
      setInterval(() => access.inTurn(() => access.warnIfStale()), config.timings.policyCheck).unref();
    return access;
  }

  /** Never rejects: whatever is bad is logged, and what it would have replaced stays. */
  reload(): Promise<void> {
    return this.inTurn(async () => {
      const { log, keys: old } = this;
      const read = this.readKeys();
      let keys = read ?? old;
      try {
        await this.loadPolicies(keys);
        if (this.policyFile) log.info({ count: this.policies.byName.size }, "policies reloaded");
      } catch (error) {
        // A new or renamed key would be free of the binding that was meant for it. Revoking one is always safe.
        keys = keys.filter((key) => isAmong(old, key));
        log.error({ error: messageOf(error) }, "the policy file is bad, so the old policies stay and no key is added");
      }
      if (!read) return;
      this.keys = keys;
      const added = keys.filter((key) => !isAmong(old, key)).length;
      if (hasFullKey(old) && !hasFullKey(keys))
        log.warn("no API_KEY is left, so only agent keys work: set one in .env and send SIGHUP again");
      log.info({ count: keys.length, added, removed: old.length + added - keys.length }, "keys reloaded");
    });
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    this.turn = this.turn.then(work);
    return this.turn;
  }

  private readKeys(): ApiKey[] | undefined {
    try {
      if (this.hadDotEnv && !existsSync(".env")) throw new Error(".env is gone. To remove its keys, leave it empty.");
      this.hadDotEnv = existsSync(".env");
      const env = readEnvironment();
      const warnings = warningsOf(env);
      const keys = apiKeys(env, warnings);
      for (const warning of warnings) this.log.warn(warning);
      if (hasFullKey(keys)) this.usesGeneratedKey = false;
      const secret = this.usesGeneratedKey && readSecret(this.config.dataDir, FILES.apiKey);
      return secret ? [...keys, { name: null, secret, agent: false }] : keys;
    } catch (error) {
      this.log.error({ error: messageOf(error) }, "the keys cannot be read, so the old keys stay");
      return undefined;
    }
  }

  /** A worker creates no loops, so it has no use for the file. */
  private get policyFile(): string | undefined {
    return this.config.role === "worker" ? undefined : this.config.policyFile;
  }

  private async loadPolicies(keys: ApiKey[]): Promise<void> {
    if (!this.policyFile) return;
    this.seen = await textOf(this.policyFile);
    this.policies = await loadPolicies({ ...this.config, keys });
    this.loaded = this.seen;
    for (const warning of this.policies.warnings) this.log.warn(warning);
  }

  // The text is compared, since a file that is mounted or deployed again gets a new date with the same words.
  private async warnIfStale(): Promise<void> {
    const text = this.policyFile && (await textOf(this.policyFile));
    if (text !== this.seen && text !== this.loaded)
      this.log.warn({ file: this.policyFile }, "the policy file has changed, so those in use are stale: send SIGHUP");
    this.seen = text;
  }
}

const textOf = (path: string) => readFile(path, "latin1").catch(() => undefined);
