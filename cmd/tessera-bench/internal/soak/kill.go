package soak

import (
	"bytes"
	"context"
	"path/filepath"
	"time"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
)

// killWriters performs the kills at regular intervals. Every fourth kill targets a tessera index process.
func (s *soak) killWriters(ctx context.Context) {
	random, start := s.NewRand(uint64(s.ServerCount)), time.Now()
	for n := range s.KillCount {
		require.NoError(harness.Sleep(ctx, time.Until(start.Add(s.Duration*time.Duration(n+1)/time.Duration(s.KillCount+1)))))
		kill, p := s.killWatcher, s.projects[1+random.IntN(projectCount-1)]
		if n%4 == 3 {
			kill, p = s.killIndexRun, s.projects[random.IntN(projectCount)]
		}
		delay := time.Duration(random.Int64N(int64(10 * time.Millisecond)))
		for deadline := time.Now().Add(time.Minute); !kill(ctx, p, delay); {
			require.True(time.Now().Before(deadline), "no process acquired the update lock of %s within 1 minute", p.Marker)
			require.NoError(harness.Sleep(ctx, 20*time.Millisecond))
		}
		if (n+1)%10 == 0 {
			s.LogProgress("%d kills", n+1)
		}
	}
	require.NoError(harness.Sleep(ctx, time.Until(start.Add(s.Duration))))
}

// waitForUpdate waits until process pid holds p's update lock, and then for delay. It returns false if shouldAbort
// returns true first.
func (s *soak) waitForUpdate(pid int, p *project, delay time.Duration, shouldAbort func() bool) bool {
	for !measure.HasExclusiveLock(pid, filepath.Join(s.dataDir.GetProjectDir(p.Project), "update.lock")) {
		if shouldAbort() {
			return false
		}
		time.Sleep(time.Millisecond)
	}
	time.Sleep(delay)
	return true
}

// killWatcher kills the server that holds p's watch lock, shortly after it starts an update.
func (s *soak) killWatcher(_ context.Context, p *project, delay time.Duration) bool {
	for _, slot := range s.slots {
		server := slot.current.Load()
		if server.killed.Load() || !measure.HasExclusiveLock(server.PID(), filepath.Join(s.dataDir.GetProjectDir(p.Project), "watch.lock")) {
			continue
		}
		start := time.Now()
		if !s.waitForUpdate(server.PID(), p, delay, func() bool { return time.Since(start) > time.Second }) {
			return false
		}
		server.killed.Store(true)
		server.Kill()
		s.watcherKills++
		return true
	}
	return false
}

// killIndexRun starts a full index of p, and reports whether it was killed before completion.
func (s *soak) killIndexRun(ctx context.Context, p *project, delay time.Duration) bool {
	cmd := s.dataDir.NewCommand(ctx, "", "index", "--full", p.Dir)
	var log bytes.Buffer
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		return false
	}
	running, markExited := context.WithCancel(context.Background())
	go func() {
		defer markExited()
		_ = cmd.Wait() // ProcessState is checked below
	}()
	wasUpdating := s.waitForUpdate(cmd.Process.Pid, p, delay, func() bool { return running.Err() != nil })
	_ = cmd.Process.Kill() // it may have exited
	<-running.Done()
	switch {
	case wasUpdating && !cmd.ProcessState.Exited():
		s.indexKills++
		return true
	case !cmd.ProcessState.Success() && ctx.Err() == nil:
		s.recorder.recordViolation(failedCall, "tessera index: %s", measure.TailLog(log.Bytes()))
	}
	return false
}
