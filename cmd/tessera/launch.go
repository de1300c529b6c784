package main

import (
	"os"
	"slices"
	"strings"

	"tessera/cmd/tessera/internal/clients"
	"tessera/internal/guide"
	"tessera/mcpserver"
)

// noClient is the value of --client that disables detection.
const noClient = "none"

// selectClient returns the client that command starts, or nil if the command must not be modified.
func (a *app) selectClient(name string, command []string) (*clients.Client, error) {
	switch launchable := clients.ListLaunchable(); {
	case !a.isFlagSet("client"):
		if client, found := clients.Detect(command); found {
			return &client, nil
		}
	case slices.Contains(launchable, name):
		client, err := clients.Find(name)
		return &client, err
	case name != noClient:
		return nil, a.newUsageError("--client must be one of %s or %s, not %q", strings.Join(launchable, ", "), noClient, name)
	}
	return nil, nil
}

// prepareLaunch adapts command so that client starts this program as its server, with the tools that l allows.
// variables lists the other variables that the server needs.
func prepareLaunch(client *clients.Client, command []string, l *lease, variables []string) (*clients.Launch, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	server := clients.Server{Command: program, Remote: l.gatewayURL, Variables: variables, Tools: mcpserver.ListAllowedTools(l.scope)}
	freshness := guide.Gateway
	if server.Remote == "" {
		freshness, server.RequireAuth = guide.Unknown, true
		if server.Home, err = getAbsoluteHome(); err != nil {
			return nil, err
		}
	}
	server.Guide = guide.Format(server.Tools, freshness)
	return client.PrepareLaunch(command, server)
}
