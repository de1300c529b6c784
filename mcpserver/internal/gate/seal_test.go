package gate_test

import (
	"context"
	"strings"
	"sync"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

func TestServerLogsTheRowsOfCommandsAndTheChainHead(t *testing.T) {
	env := gatetest.NewEnv(t)
	command, err := gate.New(t.Context(), env.Store, nil, gate.Options{Freshness: indexer.Manual})
	fixture.Must(t, err)
	fixture.Must(t, command.Authorize(t.Context(), command.NewOwnerConn(), gate.Request{Tool: "grant add"}))
	fixture.Must(t, command.Close())
	report, err := env.Auth.Audit.Verify(t.Context())
	fixture.Must(t, err)
	fixture.AssertEqual(t, "rows sealed at exit", report.VerifiedCount, 1)

	ctx, stop := context.WithCancel(t.Context())
	var background sync.WaitGroup
	defer background.Wait()
	defer stop()
	server := env.NewGate(gate.Options{})
	background.Go(func() { server.RunMaintenance(ctx, "gateway") })
	fixture.WaitUntil(t, "the head is logged", func() bool { return strings.Contains(env.ReadLog(), report.Head.String()) })
	fixture.AssertContains(t, env.ReadLog(), `"tool_called":"grant add"`, env.ListAuditRows()[0].RequestID)
}
