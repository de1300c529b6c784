package soak

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// An agentSlot is a client that restarts its server after each kill.
type agentSlot struct {
	*soak
	projectIndex int
	random       *rand.Rand
	current      atomic.Pointer[server]
}

type server struct {
	*harness.Client
	agent  string
	killed atomic.Bool
	// Sampled once per second.
	memory, descriptors []int64
}

// guestInterval is the mean number of steps between uses of a temporary token.
const guestInterval = 40

var queries = []toolapi.Args{
	toolapi.SearchArgs{Query: corpus.SyntheticQuery},
	toolapi.GrepArgs{Pattern: `belongs to tenant\d+`},
	toolapi.SymbolsArgs{Query: corpus.SyntheticSymbol},
	toolapi.FindFilesArgs{Pattern: "*.go"},
	toolapi.ReadFileArgs{FilePath: corpus.FormatSyntheticFileName(0)},
}

func (s *soak) callAdmin[T any](args toolapi.Args) T {
	s.adminMu.Lock()
	defer s.adminMu.Unlock()
	s.recorder.recordCall(adminAgent)
	return require.Value(s.admin.Fetch[T](args))
}

// createToken creates a token for p with a new agent id, so that its audit rows can be counted separately.
func (s *soak) createToken(p *project) (agent, token string) {
	agent = fmt.Sprint("agent-", s.agentCount.Add(1))
	reply := s.callAdmin[toolapi.TokenReply](toolapi.CreateScopeArgs{AgentID: agent, Level: "project", ProjectIDs: []int64{p.ID}, TTLMinutes: new(24.0 * 60)})
	return agent, reply.Token
}

func (s *agentSlot) startServer(ctx context.Context) {
	agent, token := s.createToken(s.projects[s.projectIndex])
	s.current.Store(&server{Client: s.dataDir.Serve(ctx, token), agent: agent})
}

func (s *agentSlot) runStep(ctx context.Context) {
	switch server := s.current.Load(); {
	case server.killed.Load():
		server.Close()
		s.startServer(ctx)
	case s.random.IntN(guestInterval) == 0:
		s.checkRevocation(server)
	default:
		s.runQuery(server, server.agent, "", s.projects[s.projectIndex])
	}
}

// checkRevocation queries server with a temporary token, revokes the token, and verifies that it is rejected.
func (s *agentSlot) checkRevocation(server *server) {
	// A server may become the watcher of any project that it serves, so servers of the protected project serve no
	// other.
	p := s.projects[s.projectIndex]
	if s.projectIndex != protectedProject {
		p = s.projects[1+s.random.IntN(projectCount-1)]
	}
	agent, token := s.createToken(p)
	s.runQuery(server, agent, token, p)
	s.callAdmin[toolapi.RevokeScopeReply](toolapi.RevokeScopeArgs{AgentID: agent})
	s.revokedCount.Add(1)
	_, err := server.CallWithToken(token, toolapi.FindFilesArgs{})
	switch toolErr, _ := errors.AsType[harness.ToolError](err); {
	case strings.HasPrefix(string(toolErr), "Error: Invalid session"):
		s.recorder.recordCall(agent)
	case err == nil || errors.Is(err, harness.ErrIncomplete):
		s.recorder.recordViolation(outOfScope, "the revoked token of %s was accepted", agent)
	case !server.killed.Load():
		s.recorder.recordViolation(failedCall, "%v", err)
	}
}

func (s *agentSlot) runQuery(server *server, agent, token string, p *project) {
	args := queries[s.random.IntN(len(queries))]
	reply, err := server.CallWithToken(token, args)
	switch {
	case errors.Is(err, harness.ErrIncomplete):
		s.recorder.recordViolation(staleReply, "%v", err)
	case err != nil:
		if !server.killed.Load() {
			s.recorder.recordViolation(failedCall, "%v", err)
		}
		return
	}
	s.recorder.recordCall(agent)
	if len(reply.Results) == 0 && !strings.Contains(reply.Text, corpus.SyntheticSymbol+"(amount int)") {
		s.recorder.recordViolation(failedCall, "%s returned no results: %s", args.ToolName(), reply.Text)
	}
	hasOutOfScopeResult := slices.ContainsFunc(reply.Results, func(r search.Location) bool { return r.ProjectID != p.ID })
	hasOutOfScopeText := slices.ContainsFunc(s.projects, func(other *project) bool { return other != p && strings.Contains(reply.Text, other.Marker) })
	if hasOutOfScopeResult || hasOutOfScopeText {
		s.recorder.recordViolation(outOfScope, "%s for %s returned %.300s", args.ToolName(), p.Marker, reply.Text)
	}
}
