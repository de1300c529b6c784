package measure

import (
	"bytes"
	"fmt"
	"os/exec"
	"time"
)

// A Usage is the total resource usage of a process and its children.
type Usage struct {
	Wall, CPU time.Duration
	// PeakRSS is in bytes, or 0 on a system without /proc.
	PeakRSS int64
}

// Run runs cmd to completion and returns its stdout and resource usage.
//
// The kernel's rusage omits children that were not waited for, and a child inherits its parent's peak RSS, so Run
// also samples /proc.
func Run(cmd *exec.Cmd) ([]byte, Usage, error) {
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	if err := cmd.Start(); err != nil {
		return nil, Usage{}, err
	}
	exited, sampled := make(chan struct{}), make(chan Usage)
	go func() { sampled <- sampleUsage(cmd.Process.Pid, exited) }()
	err := cmd.Wait()
	wall := time.Since(start)
	close(exited)
	usage := <-sampled
	if err != nil {
		return nil, Usage{}, fmt.Errorf("%s: %w\n%s", cmd, err, TailLog(stderr.Bytes()))
	}
	usage.Wall, usage.CPU = wall, max(usage.CPU, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
	return stdout.Bytes(), usage, nil
}

func sampleUsage(pid int, exited <-chan struct{}) (usage Usage) {
	const interval, rescanInterval = 25 * time.Millisecond, 10
	pids := []int{pid}
	for n := 1; ; n++ {
		select {
		case <-exited:
			return usage
		case <-time.After(interval):
		}
		if n%rescanInterval == 0 {
			pids = listProcessTree(pid)
		}
		var total Usage
		for _, treePID := range pids {
			if p, err := ReadProcessStats(treePID); err == nil {
				total.CPU += p.CPU
				total.PeakRSS += p.RSS
				usage.PeakRSS = max(usage.PeakRSS, p.PeakRSS)
			}
		}
		usage.CPU, usage.PeakRSS = max(usage.CPU, total.CPU), max(usage.PeakRSS, total.PeakRSS)
	}
}

// TailLog returns the last 2,000 bytes of log, for an error message.
func TailLog(log []byte) []byte { return bytes.TrimSpace(log[max(0, len(log)-2000):]) }
