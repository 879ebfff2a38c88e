import { randomUUID } from "node:crypto";
import { pino } from "pino";
import { SqlCatalog } from "../catalog/catalog.js";
import { postgresDriver } from "../catalog/postgres.js";
import { SetupError } from "../config/environment.js";
import type { ServerConfig } from "../config/server.js";
import { openEngine } from "../engine/engine.js";
import { goingBack, MOVE, type MoveMark, markMoved } from "../server/moved.js";
import { Readiness } from "../server/readiness.js";
import type { Stores } from "../server/stores.js";
import { orMissing } from "../workflow/sdk.js";
import { copyAll, type OnProgress } from "./copy.js";
import { alreadyInEngine, PromiseCopier } from "./promises.js";
import { type Source, STORED } from "./source.js";

export interface MoveOptions extends Pick<ServerConfig, "dataDir" | "group"> {
  engine: Exclude<ServerConfig["engine"], { kind: "embedded" }>;
  databaseUrl: string;
  /** What an earlier run left in the data directory. */
  earlier: MoveMark | undefined;
  onProgress: OnProgress;
}

const log = pino({ level: "silent" });

/** Moves a store that no server can be using. Resolves to false, having changed nothing, if it was moved before. */
export async function moveStore(source: Source, options: MoveOptions): Promise<boolean> {
  const { dataDir, group, earlier } = options;
  const database = postgresDriver(options.databaseUrl);
  const catalog = new SqlCatalog(database);
  const engine = openEngine({ source: options.engine, group, works: false, log });
  const target: Stores = { engine, catalog, close: () => engine.stop().then(() => catalog.close()) };
  try {
    await refuseWrongTarget(source, target, options);
    // Pairs the engine with the catalog as a first start does, and refuses one that belongs to another.
    await new Readiness(target, group, log).probe();
    if (await catalog.setting(MOVE.finished)) return false;

    const mark = earlier ?? { id: randomUUID(), catalog: await catalog.identity() };
    markMoved(dataDir, mark);
    if ((await catalog.setOnce(MOVE.begun, mark.id)) !== mark.id) throw occupied();
    const copier = new PromiseCopier(engine, group, mark.id);
    await copyAll(source, { engine, database, copier }, options.onProgress);
    await catalog.setOnce(MOVE.finished, mark.id);
    return true;
  } finally {
    await target.close();
  }
}

const occupied = () =>
  new SetupError(
    "The database at DATABASE_URL holds another installation's loops, or another move's, and two cannot be merged. Name an empty database, with a new engine or a new RESONATE_GROUP.",
  );

async function refuseWrongTarget(source: Source, { engine, catalog }: Stores, { earlier, dataDir }: MoveOptions) {
  const begun = await asking("database at DATABASE_URL", catalog.setting(MOVE.begun));
  if (earlier && earlier.catalog !== (await catalog.setting("identity"))) {
    throw new SetupError(
      `The store in ${dataDir} was given to a move into another database: set DATABASE_URL as it was then. ${goingBack(dataDir)}`,
    );
  }
  if (begun && begun === earlier?.id) return;
  if (begun || (await catalog.list({ limit: 1 })).length > 0) throw occupied();
  // Any other move of this store began with these.
  const [first = []] = source.pages(STORED.parts);
  const held = Promise.all(first.map(({ id }) => orMissing(engine.resonate.promises.get(String(id)))));
  if ((await asking("engine at RESONATE_URL", held)).some(Boolean)) throw alreadyInEngine();
}

const asking = <Value>(part: string, request: Promise<Value>) =>
  request.catch((cause: unknown) => {
    throw cause instanceof SetupError ? cause : new Error(`the ${part} does not answer`, { cause });
  });
