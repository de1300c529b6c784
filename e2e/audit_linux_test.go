package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestAuditExportMemoryIsBounded(t *testing.T) {
	const smallRowCount, largeRowCount, minRowBytes = 5000, 65_000, 400
	env := newTestEnv(t)
	env.mustRun("project", "list")
	env.addOldRows(smallRowCount)
	baselineBytes := map[string]int{"--json": 0, "--csv": 0}
	for format := range baselineBytes {
		baselineBytes[format] = env.measurePeakMemory(smallRowCount*minRowBytes, "audit", format)
	}
	env.addOldRows(largeRowCount - smallRowCount)
	for format := range baselineBytes {
		if growthBytes := env.measurePeakMemory(largeRowCount*minRowBytes, "audit", format) - baselineBytes[format]; growthBytes > largeRowCount*minRowBytes {
			t.Errorf("peak memory of %s grew by %d bytes, expected a streaming export", format, growthBytes)
		}
	}
}

// measurePeakMemory returns a command's peak RSS in bytes after it has written outputBytes to stdout.
func (env testEnv) measurePeakMemory(outputBytes int64, args ...string) int {
	cmd := exec.Command(binaryPath, args...)
	cmd.Env = env.variables
	stdout, err := cmd.StdoutPipe()
	fixture.Must(env.t, err)
	fixture.Must(env.t, cmd.Start())
	_, err = io.CopyN(io.Discard, stdout, outputBytes)
	fixture.Must(env.t, err)
	// The remaining output exceeds the pipe buffer, so the process is still running.
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	fixture.Must(env.t, err)
	_, err = io.Copy(io.Discard, stdout)
	fixture.Must(env.t, err)
	fixture.Must(env.t, cmd.Wait())
	var kilobytes int
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(peak, &kilobytes)
	fixture.Must(env.t, err)
	return kilobytes << 10
}
