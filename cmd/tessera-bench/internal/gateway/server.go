package gateway

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"sync/atomic"
	"time"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
)

// A server is a gateway or worker process. stop kills it.
type server struct {
	address string
	pid     int
	stop    func()
}

var addressPattern = regexp.MustCompile(`Listening on http://(\S+)\n`)

// startGateway starts a gateway on a free loopback port.
func startGateway(ctx context.Context, b *harness.Bench, dataDir *harness.DataDir, flags ...string) *server {
	return startServer(ctx, b, dataDir, addressPattern, append([]string{"serve", "--http", "127.0.0.1:0"}, flags...)...)
}

// startServer runs a tessera command and waits until addressPattern matches its log.
func startServer(ctx context.Context, b *harness.Bench, dataDir *harness.DataDir, addressPattern *regexp.Regexp, args ...string) *server {
	log := require.Value(os.CreateTemp(b.WorkDir, "server-*.log"))
	defer log.Close()
	ctx, cancel := context.WithCancel(ctx)
	cmd := dataDir.NewCommand(ctx, "", args...)
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		cancel()
		require.NoError(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // failures are reported by the log or the calls
		cancel()
		close(exited)
	}()
	s := &server{pid: cmd.Process.Pid, stop: func() {
		cancel()
		<-exited
		_ = os.Remove(log.Name()) // the log is temporary
	}}
	for {
		sleepErr := harness.Sleep(ctx, 10*time.Millisecond)
		text, _ := os.ReadFile(log.Name())
		if sleepErr != nil {
			s.stop()
			require.NoError(fmt.Errorf("tessera %s did not start; end of its log:\n%s", args[0], measure.TailLog(text)))
		}
		if match := addressPattern.FindSubmatch(text); match != nil {
			s.address = string(match[1])
			return s
		}
	}
}

// A memoryMonitor samples a process's private memory. Its values are 0 without /proc.
type memoryMonitor struct {
	initial int64
	peak    atomic.Int64
	stopped atomic.Bool
}

func (s *server) monitorMemory() *memoryMonitor {
	start, _ := measure.ReadProcessStats(s.pid)
	w := &memoryMonitor{initial: start.PrivateBytes}
	go func() {
		for tick := time.Tick(25 * time.Millisecond); !w.stopped.Load(); <-tick {
			now, _ := measure.ReadProcessStats(s.pid) // a crash is reported by the calls
			w.peak.Store(max(w.peak.Load(), now.PrivateBytes))
		}
	}()
	return w
}

// stop ends sampling and returns the peak value.
func (w *memoryMonitor) stop() int64 {
	w.stopped.Store(true)
	return w.peak.Load()
}
