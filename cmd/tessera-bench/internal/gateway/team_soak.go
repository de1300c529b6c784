package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// TeamSoakOptions are the flags of [RunTeamSoak].
type TeamSoakOptions struct {
	KillCount      int
	OutageDuration time.Duration
}

const soakGateways, soakWorkers, soakProjects = 3, 2, 6

type soak struct {
	*team
	// Gateways precede workers in both arrays.
	dataDirs  [soakGateways + soakWorkers]*harness.DataDir
	processes [soakGateways + soakWorkers]atomic.Pointer[server]
	calls     atomic.Int64

	mu              sync.Mutex
	outcomes        map[string]int
	answeredMarkers []string // the markers of the calls that returned results
}

// RunTeamSoak queries a team while killing its processes, stopping PostgreSQL and S3, and deleting caches.
func RunTeamSoak(ctx context.Context, b *harness.Bench, o TeamSoakOptions) {
	runWithTeam(b, func(t *team) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		s := &soak{team: t, outcomes: map[string]int{}}
		repos := t.addRepositories(ctx, soakProjects)
		for i := range s.dataDirs {
			s.dataDirs[i] = t.newHost(fmt.Sprint("host", i))
			s.restart(ctx, i)
		}
		for _, r := range repos {
			r.waitForRevision(ctx, s.processes[0].Load())
		}

		var clientGroup sync.WaitGroup
		clientCtx, cancelClients := context.WithCancelCause(ctx)
		defer cancelClients(nil)
		for _, r := range repos {
			clientGroup.Go(func() { cancelClients(s.runQueries(clientCtx, r)) })
			clientGroup.Go(func() {
				for harness.Sleep(clientCtx, 700*time.Millisecond) == nil {
					if err := r.commitRevision(ctx); err != nil {
						cancelClients(err)
					}
				}
			})
		}
		s.injectFaults(ctx, clientCtx, o)
		require.NoError(context.Cause(clientCtx))
		cancelClients(nil)
		clientGroup.Wait()
		s.verifyFinalState(ctx, repos)

		table := report.NewTable("Calls", "Outcome")
		for _, outcome := range slices.Sorted(maps.Keys(s.outcomes)) {
			table.AddRow(s.outcomes[outcome], report.FormatCode(outcome))
		}
		b.PrintHeading("Team soak")
		b.PrintText("After %d kills, a PostgreSQL restart and an S3 outage, the audit chain verified, every reply had its audit row and every gateway the last push.", o.KillCount)
		b.PrintTable(table)
		for i := range s.processes {
			s.processes[i].Load().stop()
		}
	})
}

func (s *soak) restart(ctx context.Context, i int) {
	if old := s.processes[i].Load(); old != nil {
		old.stop()
	}
	if i < soakGateways {
		s.processes[i].Store(s.startGateway(ctx, s.dataDirs[i]))
	} else {
		s.processes[i].Store(s.startWorker(ctx, s.dataDirs[i]))
	}
}

// deleteCache deletes the cache of host i while its process is running.
func (s *soak) deleteCache(i int) {
	for _, cache := range require.Value(filepath.Glob(filepath.Join(s.dataDirs[i].Dir, "team", "*", "cache"))) {
		_ = os.RemoveAll(cache) // the process may write to it concurrently
	}
}

// injectFaults kills processes, deletes caches and causes outages. It returns early if clientCtx is done.
func (s *soak) injectFaults(ctx, clientCtx context.Context, o TeamSoakOptions) {
	random := s.NewRand(0)
	for kill := 0; kill < o.KillCount && clientCtx.Err() == nil; kill++ {
		s.restart(ctx, random.IntN(len(s.dataDirs)))
		require.NoError(harness.Sleep(ctx, time.Duration(random.IntN(1000))*time.Millisecond))
		if kill%5 == 0 {
			s.deleteCache(random.IntN(len(s.dataDirs)))
		}
		if kill == o.KillCount/3 {
			s.LogProgress("PostgreSQL stops")
			require.NoError(errors.Join(s.database.Stop(), harness.Sleep(ctx, o.OutageDuration), s.database.Start(), harness.Sleep(ctx, o.OutageDuration/2)))
		}
		if kill == o.KillCount*2/3 {
			s.LogProgress("S3 stops")
			require.NoError(s.bucket.Stop())
			s.deleteCache(0)
			require.NoError(errors.Join(harness.Sleep(ctx, o.OutageDuration), s.bucket.Start()))
		}
	}
}

var (
	callMarkerPattern = regexp.MustCompile(`call\d+`)
	digitsPattern     = regexp.MustCompile(`\d+`)
)

// runQueries queries the gateways round-robin in one session, until ctx is done or a reply is incorrect.
func (s *soak) runQueries(ctx context.Context, r *repository) error {
	c, lastRevision := s.processes[0].Load().newClient(r.token), 0
	for round := 0; harness.Sleep(ctx, pollInterval) == nil; round++ {
		c.url = "http://" + s.processes[round%soakGateways].Load().address + "/mcp"
		if c.session == "" && c.initialize(ctx) != nil {
			continue
		}
		marker := fmt.Sprint("call", s.calls.Add(1))
		reply, err := c.call(ctx, toolapi.GrepArgs{Pattern: `tenant\d+|` + marker, Limit: 100})
		outcome := "complete"
		_, isRejected := errors.AsType[harness.ToolError](err)
		networkErr, isNetworkErr := errors.AsType[net.Error](err)
		switch {
		case ctx.Err() != nil:
			return nil
		case isRejected:
			outcome, marker = err.Error(), ""
		case errors.Is(err, harness.ErrIncomplete):
			outcome = strings.Join(reply.Notes, " ")
		case isNetworkErr && !networkErr.Timeout():
			outcome, marker = "the gateway was killed", ""
		case err != nil:
			return err
		case len(reply.Results) != corpus.SyntheticFileCount:
			return fmt.Errorf("%s received a partial reply with no warning: %s", r.Marker, reply.Text)
		}
		lastRevision, err = r.validateReply(reply, lastRevision)
		if err != nil {
			return err
		}
		s.mu.Lock()
		s.outcomes[digitsPattern.ReplaceAllString(outcome, "N")]++
		if marker != "" {
			s.answeredMarkers = append(s.answeredMarkers, marker)
		}
		s.mu.Unlock()
	}
	return nil
}

// validateReply returns the revision in reply, which must not be less than lastRevision.
func (r *repository) validateReply(reply harness.Reply, lastRevision int) (revision int, _ error) {
	if len(reply.Results) == 0 {
		return lastRevision, nil
	}
	matches, err := reply.DecodeResults[search.Match]()
	revision = lastRevision
	for _, hit := range matches {
		if hit.ProjectID != r.project.ID || !strings.Contains(hit.Text, r.Marker) {
			return 0, fmt.Errorf("%s received another project's line: %s", r.Marker, hit.Text)
		}
		if hit.FilePath == corpus.FormatSyntheticFileName(0) {
			_, text, _ := strings.Cut(hit.Text, "revision ")
			if _, err := fmt.Sscanf(text, "%d", &revision); err != nil || revision < lastRevision {
				return 0, fmt.Errorf("%s regressed from revision %d to %q", r.Marker, lastRevision, hit.Text)
			}
		}
	}
	return revision, err
}

func (s *soak) verifyFinalState(ctx context.Context, repos []*repository) {
	newGateway := s.startGateway(ctx, s.newHost("fresh"))
	defer newGateway.stop()
	for _, r := range repos {
		r.waitForRevision(ctx, newGateway)
		for i := range soakGateways {
			r.waitForRevision(ctx, s.processes[i].Load())
		}
	}
	require.Value(s.owner.Run(ctx, "", "audit", "verify"))
	audited := map[string]bool{}
	for _, arguments := range queryColumn[string](ctx, s.team, "SELECT arguments FROM audit_log WHERE tool_called = 'grep' AND outcome = 'ok'") {
		audited[callMarkerPattern.FindString(arguments)] = true
	}
	require.True(len(s.answeredMarkers) > 0, "no call returned results")
	for _, marker := range s.answeredMarkers {
		require.True(audited[marker], "%s returned results but has no audit row", marker)
	}
}
