#!/usr/bin/env node
// Runs the program from the platform's package, which npm installs as an optional dependency.
const { spawnSync } = require("node:child_process");
const { name } = require("./package.json");

const platformPackage = `${name}-${process.platform}-${process.arch}`;
const isWindows = process.platform === "win32";
const args = process.argv.slice(2);

let program;
try {
  program = require.resolve(`${platformPackage}/bin/tessera${isWindows ? ".exe" : ""}`);
} catch {
  console.error(`tessera: the package ${platformPackage} is not installed; reinstall ${name} without --omit=optional, or build from source`);
  process.exit(2);
}

// Replacing this process leaves no Node.js process in memory, and no signals to forward.
if (!isWindows) process.execve(program, [program, ...args], process.env);

process.on("SIGINT", () => {}); // the console also sends Ctrl-C to the program
const { status, error } = spawnSync(program, args, { stdio: "inherit" });
if (error) throw error;
process.exit(status ?? 1);
