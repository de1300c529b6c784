package e2e

import (
	"bufio"
	"io"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"tessera/internal/fixture"
)

// A process is a child process that is killed at the end of its test.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr *outputBuffer
	lines          *bufio.Reader // reads stdout
	exited         chan struct{}
}

func (env testEnv) startProgram(program string, args ...string) *process {
	env.t.Helper()
	p := &process{t: env.t, cmd: exec.Command(program, args...), stdout: newOutputBuffer(), stderr: newOutputBuffer(), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = env.workDir, env.variables, p.stdout, p.stderr
	p.cmd.SysProcAttr = env.attributes
	p.cmd.WaitDelay = 10 * time.Second // in case a descendant keeps the pipes open
	p.lines = bufio.NewReader(p.stdout.newReader())
	var err error
	p.stdin, err = p.cmd.StdinPipe()
	fixture.Must(env.t, err)
	fixture.Must(env.t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // getExitCode reports the result
		p.stdout.close()
		p.stderr.close()
		close(p.exited)
	}()
	env.t.Cleanup(func() {
		p.kill()
		if log := p.stderr.String(); strings.Contains(log, "DATA RACE") || strings.Contains(log, "\ngoroutine ") {
			env.t.Errorf("%s reported a data race or a panic:\n%s", p.cmd, log)
		} else if env.t.Failed() && log != "" {
			env.t.Logf("stderr of %s:\n%s", p.cmd, log[max(0, len(log)-2000):])
		}
	})
	env.processList.Lock()
	defer env.processList.Unlock()
	env.processList.processes = append(env.processList.processes, p)
	return p
}

// wait closes stdin, and waits for the process to exit.
func (p *process) wait() {
	p.t.Helper()
	_ = p.stdin.Close() // already closed if the process has exited
	select {
	case <-p.exited:
	case <-time.After(fixture.Timeout):
		p.t.Fatalf("timed out waiting for %s to exit", p.cmd)
	}
}

// waitForSuccess is like wait, but requires exit code 0 and returns stdout.
func (p *process) waitForSuccess() string {
	p.t.Helper()
	if p.wait(); p.getExitCode() != 0 {
		p.t.Fatalf("%s: exit code %d\n%s", p.cmd, p.getExitCode(), p.stderr)
	}
	return p.stdout.String()
}

// getExitCode returns the exit code of a process that has exited.
func (p *process) getExitCode() int { return p.cmd.ProcessState.ExitCode() }

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have exited
	<-p.exited
}

func (p *process) writeLine(line string) {
	p.t.Helper()
	_, err := io.WriteString(p.stdin, line+"\n")
	fixture.Must(p.t, err)
}

// readLine returns the next line of stdout.
func (p *process) readLine() string {
	p.t.Helper()
	defer time.AfterFunc(fixture.Timeout, p.kill).Stop()
	line, err := p.lines.ReadString('\n')
	if err != nil {
		p.t.Fatalf("reading a line from %s: %v\n%s", p.cmd, err, p.stderr)
	}
	return line
}

// An outputBuffer is an unbounded buffer that is safe for concurrent use, and never blocks its writer.
type outputBuffer struct {
	changed  *sync.Cond
	text     []byte
	isClosed bool
}

func newOutputBuffer() *outputBuffer { return &outputBuffer{changed: sync.NewCond(new(sync.Mutex))} }

func (r *outputBuffer) Write(p []byte) (int, error) {
	r.changed.L.Lock()
	defer r.changed.L.Unlock()
	r.text = append(r.text, p...)
	r.changed.Broadcast()
	return len(p), nil
}

func (r *outputBuffer) close() {
	r.changed.L.Lock()
	defer r.changed.L.Unlock()
	r.isClosed = true
	r.changed.Broadcast()
}

func (r *outputBuffer) String() string {
	r.changed.L.Lock()
	defer r.changed.L.Unlock()
	return string(r.text)
}

// newReader returns a reader that starts at offset 0, and blocks for more data until the buffer is closed.
func (r *outputBuffer) newReader() io.Reader { return &outputReader{outputBuffer: r} }

type outputReader struct {
	*outputBuffer
	offset int
}

func (r *outputReader) Read(p []byte) (int, error) {
	r.changed.L.Lock()
	defer r.changed.L.Unlock()
	for r.offset == len(r.text) {
		if r.isClosed {
			return 0, io.EOF
		}
		r.changed.Wait()
	}
	n := copy(p, r.text[r.offset:])
	r.offset += n
	return n, nil
}
