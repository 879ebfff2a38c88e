import { defineConfig } from "vitest/config";

// These tests install from the package registry, so `npm test` leaves them out.
export default defineConfig({
  test: { include: ["test/package/*.test.ts"], testTimeout: 600_000, hookTimeout: 120_000 },
});
