// Makes parallel calls through the official MCP SDK while its access token must be refreshed.
//
//	node refresh.mjs PUBLIC_URL PAIRING_CODE GATEWAY_URL...
//
// Requests for PUBLIC_URL go to the gateways in round-robin order. The script signs in, prints "ready" and waits
// for a line on stdin. It then makes ten parallel calls and one more, and prints the outcome as JSON.
import { once } from "node:events";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { auth } from "@modelcontextprotocol/sdk/client/auth.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const [publicUrl, pairingCode, ...gatewayUrls] = process.argv.slice(2);
const serverUrl = new URL("/mcp", publicUrl);

let requestCount = 0;
const refreshCounts = gatewayUrls.map(() => 0);
function fetchFn(url, init) {
  const isRefresh = String(init?.body).includes("grant_type=refresh_token");
  const index = (isRefresh ? refreshCounts.reduce((a, b) => a + b) : requestCount++) % gatewayUrls.length;
  if (isRefresh) refreshCounts[index]++;
  const { pathname, search } = new URL(url);
  return fetch(gatewayUrls[index] + pathname + search, init);
}

const state = {};
const redirectUrl = "http://127.0.0.1/callback"; // only read from a Location header
const authProvider = {
  redirectUrl,
  clientMetadata: { client_name: "TypeScript SDK", redirect_uris: [redirectUrl], token_endpoint_auth_method: "none" },
  clientInformation: () => state.client,
  saveClientInformation: (client) => (state.client = client),
  tokens: () => state.tokens,
  saveTokens: (tokens) => (state.tokens = tokens),
  codeVerifier: () => state.verifier,
  saveCodeVerifier: (verifier) => (state.verifier = verifier),
  redirectToAuthorization: (url) => (state.authorizationUrl = url),
};

// submitPairingCode submits the sign-in form as a browser would, and returns the authorization code.
async function submitPairingCode() {
  const page = await fetchFn(state.authorizationUrl);
  const body = new URLSearchParams({ pairing_code: pairingCode });
  for (const [, name, value] of (await page.text()).matchAll(/name="(request|form_token)" value="([^"]*)"/g)) {
    body.set(name, value.replaceAll("&#43;", "+").replaceAll("&amp;", "&"));
  }
  const headers = { Cookie: page.headers.get("Set-Cookie").split(";")[0] };
  const response = await fetchFn(new URL("/authorize", publicUrl), { method: "POST", body, headers, redirect: "manual" });
  return new URL(response.headers.get("Location")).searchParams.get("code");
}

await auth(authProvider, { serverUrl, fetchFn });
await auth(authProvider, { serverUrl, fetchFn, authorizationCode: await submitPairingCode() });
const client = new Client({ name: "typescript-sdk", version: "1" });
await client.connect(new StreamableHTTPClientTransport(serverUrl, { authProvider, fetch: fetchFn }));

const getStatus = () => client.callTool({ name: "status" }).then((result) => (result.isError ? result.content[0].text : "ok"), String);
const callInParallel = () => Promise.all(Array.from({ length: 10 }, getStatus));
await callInParallel(); // opens the connections
console.log("ready");
await once(process.stdin, "data");
const results = [...(await callInParallel()), await getStatus()];
console.log(JSON.stringify({ results, refreshCounts }));
process.exit(0);
