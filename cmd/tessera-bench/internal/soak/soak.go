// Package soak queries many servers while files change, tokens are created and revoked, and writing processes are
// killed.
package soak

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
)

// Options are the benchmark's flags.
type Options struct {
	ServerCount, KillCount int
	// Duration is the minimum run time; the run continues until all kills are done.
	Duration time.Duration
	// CallDelay is each client's delay between calls.
	CallDelay time.Duration
}

const (
	// The first project's watcher is never killed, so that some servers run for the whole test.
	projectCount     = 4
	protectedProject = 0
	adminAgent       = "admin"
)

type project struct {
	corpus.Synthetic
	harness.Project
	// revision is the number of edits.
	revision int
}

type soak struct {
	*harness.Bench
	Options
	dataDir  *harness.DataDir
	projects []*project
	slots    []*agentSlot
	// admin creates and revokes all tokens, in a process that no client uses.
	admin   *harness.Client
	adminMu sync.Mutex

	recorder                              recorder
	agentCount, revokedCount              atomic.Int64
	watcherKills, indexKills, backupCount int
}

// Run runs the soak test, and fails if any invariant is violated.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	require.True(measure.HasProc, "the soak test requires Linux, because it reads lock owners from /proc")
	require.True(o.ServerCount >= projectCount, "the soak has %d projects, so --servers must be at least that number", projectCount)
	s := &soak{Bench: b, Options: o, recorder: recorder{acknowledged: map[string]int{}, violations: map[violation]int{}, log: b.Report}}
	s.dataDir = s.NewDataDir("soak")
	synthetic := corpus.GenerateProjects(s.CreateEmptyDir("soak"), projectCount)
	for i, indexed := range corpus.IndexAll(ctx, s.dataDir, synthetic) {
		s.projects = append(s.projects, &project{Synthetic: synthetic[i], Project: indexed})
	}
	require.Value(s.dataDir.Run(ctx, "", "collection", "create", "pair", "1", "2"))
	s.admin = s.dataDir.Serve(ctx, s.dataDir.CreateGlobalToken(ctx, adminAgent), harness.NoWatch)
	defer s.admin.Close()
	s.LogProgress("starting %d servers", s.ServerCount)
	for i := range s.ServerCount {
		slot := &agentSlot{soak: s, projectIndex: i % projectCount, random: s.NewRand(uint64(i))}
		slot.startServer(ctx)
		defer func() { slot.current.Load().Close() }()
		s.slots = append(s.slots, slot)
	}
	start := time.Now()
	require.NoError(s.runStress(ctx))
	elapsed := time.Since(start)
	s.checkLastEdits()
	s.checkAudit(ctx)
	s.printResults(elapsed)
}

// runStress returns an error only if the test cannot continue. Violations are recorded in s.recorder.
func (s *soak) runStress(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	running, stop := context.WithCancel(running)
	defer stop()
	repeat := func(delay time.Duration, step func()) {
		group.Go(func() (err error) {
			defer require.Recover(&err)
			for harness.Sleep(running, delay) == nil {
				step()
			}
			return nil
		})
	}
	for _, slot := range s.slots {
		repeat(s.CallDelay, func() { slot.runStep(ctx) })
	}
	for _, p := range s.projects {
		repeat(100*time.Millisecond, p.editNextFile)
	}
	repeat(time.Second, s.sampleResources)
	repeat(s.Duration/10, func() { s.checkBackup(ctx) })
	group.Go(func() (err error) {
		defer stop()
		defer require.Recover(&err)
		s.killWriters(running)
		return nil
	})
	return errors.Join(group.Wait(), ctx.Err())
}

// getLastEditedFile never returns index 0: that file is constant, so that every query has a result.
func (p *project) getLastEditedFile() int { return 1 + p.revision%(corpus.SyntheticFileCount-1) }

func (p *project) editNextFile() {
	p.revision++
	require.NoError(p.WriteRevision(p.getLastEditedFile(), p.revision))
}

// checkLastEdits verifies that every server returns the last edit of its project.
func (s *soak) checkLastEdits() {
	for _, slot := range s.slots {
		server, p := slot.current.Load(), s.projects[slot.projectIndex]
		reply, err := server.CallUntilComplete(toolapi.GrepArgs{Pattern: fmt.Sprintf("at revision %d.", p.revision), Literal: true})
		if err != nil || len(reply.Results) != 1 {
			s.recorder.recordViolation(lostEdit, "revision %d of %s: %v %s", p.revision, p.Marker, err, reply.Text)
		}
	}
}
