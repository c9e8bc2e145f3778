import { defineConfig } from "vitest/config";

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: {
    name,
    include,
    exclude: ["**/node_modules/**", ...exclude],
    testTimeout: 60_000,
    hookTimeout: 300_000,
    // The package imports itself by name in examples; Node must load that build, as it does for users.
    server: { deps: { external: [/\/dist\//] } },
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project("unit", ["test/**/*.test.ts", "examples/**/*.test.*"], ["test/{interop,browser,install}/**"]),
      project("interop", ["test/interop/**/*.test.ts"]),
      project("install", ["test/install/**/*.test.ts"]),
      project("browser", ["test/browser/**/*.test.ts"]),
    ],
  },
});
