// Package e2e contains end-to-end tests of the built binary: several processes on one data
// directory, with real MCP clients.
//
// A test starts with newTestEnv, which creates an isolated data directory. A testEnv runs commands
// (mustRun, mustFail, run, start) and connects agents (serve, connectTypeScript). withToken, withWorkDir
// and withVariables return modified copies. connect creates an agent from any mcp-go transport.
// Use fixture.WaitUntil to wait for a condition; never sleep.
//
// Tests of the TypeScript SDK require Node.js, and "npm ci" in testdata/typescript.
package e2e
